// SPDX-License-Identifier: GPL-3.0-or-later
// Single-precision loops over samples. Included once for each target by kernels.cc.

#if SMCCM_VECTORS

/// Updates break the steady reading that the CPU's own prefetcher needs.
HWY_INLINE void prefetch_window(const Sample* chips, std::ptrdiff_t stride)
{
    constexpr std::uintptr_t bytes_ahead = 4096;
    constexpr std::uintptr_t line_bytes = 64;
    const std::uintptr_t first = reinterpret_cast<std::uintptr_t>(chips) + bytes_ahead;
    const std::uintptr_t bytes = std::min<std::uintptr_t>(stride * sizeof(Sample), bytes_ahead / 4);
    for (std::uintptr_t line = 0; line < bytes; line += line_bytes) {
        // An address, since pointer arithmetic past the input is undefined.
        // NOLINTNEXTLINE(performance-no-int-to-ptr)
        __builtin_prefetch(reinterpret_cast<const void*>(first + line), 0, 2);
    }
}

/// Several windows at once share the loads of the taps and overlap their latencies. Each window's
/// arithmetic is the same for any Count, so results do not depend on how a stream is cut.
template <int Count, bool Weighs = false>
HWY_INLINE void filter_group(const Sample* taps,
                             int length,
                             const Sample* chips,
                             std::ptrdiff_t stride,
                             Sample* out,
                             float* energies = nullptr)
{
    // The last vector ends where the window does; the taps that it shares with the one before are
    // masked.
    const int last = length - samples_per_vector;
    const int shared = (samples_per_vector - length % samples_per_vector) % samples_per_vector;
    const FloatVector last_taps =
        hn::IfThenZeroElse(hn::FirstN(Floats(), 2UL * shared), load(taps + last));
    FloatVector real[Count];
    FloatVector imaginary[Count];
    FloatVector energy[Count];
#pragma GCC unroll 4
    for (int k = 0; k < Count; ++k) {
        const FloatVector values = load(chips + k * stride + last);
        if constexpr (Weighs) {
            energy[k] =
                hn::IfThenZeroElse(hn::FirstN(Floats(), 2UL * shared), hn::Mul(values, values));
        } else {
            prefetch_window(chips + k * stride, stride);
        }
        real[k] = hn::Mul(last_taps, values);
        imaginary[k] = hn::Mul(times_j(last_taps), values);
    }
    for (int n = 0; n < last; n += samples_per_vector) {
        const FloatVector weights = load(taps + n);
        const FloatVector weights_times_j = times_j(weights);
#pragma GCC unroll 4
        for (int k = 0; k < Count; ++k) {
            const FloatVector values = load(chips + k * stride + n);
            real[k] = hn::MulAdd(weights, values, real[k]);
            imaginary[k] = hn::MulAdd(weights_times_j, values, imaginary[k]);
            if constexpr (Weighs) {
                energy[k] = hn::MulAdd(values, values, energy[k]);
            }
        }
    }
#pragma GCC unroll 4
    for (int k = 0; k < Count; ++k) {
        out[k] = finish_dot(real[k], imaginary[k]);
        if constexpr (Weighs) {
            const Sample parts = sum_of(Floats(), energy[k]);
            energies[k] = parts.real() + parts.imag();
        }
    }
}

#endif

void filter_windows(
    const Sample* taps, int length, const Sample* chips, int stride, int count, Sample* out)
{
    std::ptrdiff_t i = 0;
#if SMCCM_VECTORS
    if (length >= samples_per_vector) {
        for (; i + 4 <= count; i += 4) {
            filter_group<4>(taps, length, chips + i * stride, stride, out + i);
        }
        for (; i < count; ++i) {
            filter_group<1>(taps, length, chips + i * stride, stride, out + i);
        }
    }
#endif
    for (; i < count; ++i) {
        Sample sum = 0;
        for (int n = 0; n < length; ++n) {
            sum += times(std::conj(taps[n]), chips[i * stride + n]);
        }
        out[i] = sum;
    }
}

float energy_of(const Sample* samples, int count)
{
#if SMCCM_VECTORS
    if (count >= samples_per_vector) {
        constexpr int ways = 4;
        // The last vector ends with the samples; those that it shares with the one before are
        // masked.
        const int last = count - samples_per_vector;
        const int shared = (samples_per_vector - count % samples_per_vector) % samples_per_vector;
        const FloatVector tail =
            hn::IfThenZeroElse(hn::FirstN(Floats(), 2UL * shared), load(samples + last));
        FloatVector sums[ways] = {hn::Mul(tail, tail), hn::Zero(Floats()), hn::Zero(Floats()),
                                  hn::Zero(Floats())};
        int n = 0;
        for (; n + ways * samples_per_vector <= last; n += ways * samples_per_vector) {
#pragma GCC unroll 4
            for (std::ptrdiff_t k = 0; k < ways; ++k) {
                const FloatVector values = load(samples + n + k * samples_per_vector);
                sums[k] = hn::MulAdd(values, values, sums[k]);
            }
        }
        for (; n < last; n += samples_per_vector) {
            sums[1] = hn::MulAdd(load(samples + n), load(samples + n), sums[1]);
        }
        const Sample parts =
            sum_of(Floats(), hn::Add(hn::Add(sums[0], sums[1]), hn::Add(sums[2], sums[3])));
        return parts.real() + parts.imag();
    }
#endif
    float energy = 0;
    for (int n = 0; n < count; ++n) {
        energy += power_of(samples[n]);
    }
    return energy;
}

void weigh_windows(const Sample* taps,
                   int length,
                   const Sample* samples,
                   int stride,
                   int count,
                   Sample* out,
                   float* energies)
{
    std::ptrdiff_t i = 0;
#if SMCCM_VECTORS
    for (; i + 4 <= count && length >= samples_per_vector; i += 4) {
        filter_group<4, true>(taps, length, samples + i * stride, stride, out + i, energies + i);
    }
#endif
    for (; i < count; ++i) {
        const Sample* const window = samples + i * stride;
        energies[i] = energy_of(window, length);
        filter_windows(taps, length, window, 0, 1, out + i);
    }
}

void add_scaled(Sample factor, const Sample* x, int count, Sample* y)
{
    int n = 0;
#if SMCCM_VECTORS
    if (count >= samples_per_vector) {
        const FloatVector real = hn::Set(Floats(), factor.real());
        const FloatVector imaginary = times_j(hn::Set(Floats(), factor.imag()));
        const auto sum_at = [&](int at) {
            const FloatVector values = load(x + at);
            return hn::MulAdd(swap_parts(values), imaginary,
                              hn::MulAdd(values, real, load(y + at)));
        };
        // The last vector overlaps the one before, so it is worked out first.
        const int last = count - samples_per_vector;
        const FloatVector last_sum = sum_at(last);
        for (; n < last; n += samples_per_vector) {
            store(sum_at(n), y + n);
        }
        store(last_sum, y + last);
        return;
    }
#endif
    for (; n < count; ++n) {
        y[n] += times(factor, x[n]);
    }
}

void turn(Complex phasor, Complex step, int count, Sample* samples)
{
    int n = 0;
#if SMCCM_VECTORS
    // One phasor in double precision leads each vector, so that no error builds up.
    std::array<Sample, samples_per_vector> offsets;
    Complex stride = 1;
    for (Sample& offset : offsets) {
        offset = Sample(stride);
        stride = times(stride, step);
    }
    const FloatVector ahead = load(offsets.data());
    const FloatVector ahead_times_j = times_j(ahead);
    for (; n + samples_per_vector <= count; n += samples_per_vector) {
        const FloatVector phasors = hn::MulAdd(
            ahead, hn::Set(Floats(), static_cast<float>(phasor.real())),
            hn::Mul(ahead_times_j, hn::Set(Floats(), static_cast<float>(phasor.imag()))));
        store(times_vector(load(samples + n), phasors), samples + n);
        phasor = times(phasor, stride);
    }
#endif
    for (; n < count; ++n) {
        samples[n] = times(samples[n], Sample(phasor));
        phasor = times(phasor, step);
    }
}

void resample(const PolyphaseTable& table,
              const Sample* in,
              std::uint64_t position,
              std::uint64_t step,
              int count,
              Sample* out)
{
    const int taps = table.taps;
    const auto* rows = reinterpret_cast<const Sample*>(table.rows);
    const int dropped_bits = position_fraction_bits - table.phase_bits;
    const std::uint64_t half_phase = std::uint64_t{1} << (dropped_bits - 1);
    const auto next_terms = [&] {
        const Sample* const values = in + (position >> position_fraction_bits);
        const std::uint64_t fraction = static_cast<std::uint32_t>(position);
        const Sample* const row = rows + ((fraction + half_phase) >> dropped_bits) * taps;
        position += step;
#if SMCCM_VECTORS
        FloatVector sum = hn::Mul(load(row), load(values));
        for (int n = samples_per_vector; n < taps; n += samples_per_vector) {
            sum = hn::MulAdd(load(row + n), load(values + n), sum);
        }
#else
        Sample sum = 0;
        for (int n = 0; n < taps; ++n) {
            sum += row[n].real() * values[n];
        }
#endif
        return sum;
    };
    int i = 0;
#if SMCCM_VECTORS
    // Both loops add in the same order, so results do not depend on how a stream is cut.
    for (; i + samples_per_vector <= count; i += samples_per_vector) {
        FloatVector terms[samples_per_vector];
#pragma GCC unroll 8
        for (FloatVector& each : terms) {
            each = next_terms();
        }
        store(sums_of(terms), out + i);
    }
    for (; i < count; ++i) {
        out[i] = sum_of(Floats(), next_terms());
    }
#else
    for (; i < count; ++i) {
        out[i] = next_terms();
    }
#endif
}

void add_gaussian(const float* radius, const float* angle, float deviation, int count, Sample* out)
{
    const hn::ScalableTag<float> tag;
    constexpr int lanes = hn::MaxLanes(tag);
    std::array<float, lanes> real;
    std::array<float, lanes> imaginary;
    for (int n = 0; n < count; n += lanes) {
        const auto length = hn::Mul(hn::Set(tag, deviation),
                                    hn::Sqrt(hn::Abs(hn::Log(tag, hn::LoadU(tag, radius + n)))));
        const auto turn = hn::LoadU(tag, angle + n);
        hn::StoreU(hn::Mul(length, hn::Cos(tag, turn)), tag, real.data());
        hn::StoreU(hn::Mul(length, hn::Sin(tag, turn)), tag, imaginary.data());
        for (int k = 0; k < std::min(lanes, count - n); ++k) {
            out[n + k] += Sample(real[k], imaginary[k]);
        }
    }
}
