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
template <int Count>
HWY_INLINE void filter_group(
    const Sample* taps, int length, const Sample* chips, std::ptrdiff_t stride, Sample* out)
{
    // The last vector ends where the window does; the taps that it shares with the one before are
    // masked.
    const int last = length - samples_per_vector;
    const int shared = (samples_per_vector - length % samples_per_vector) % samples_per_vector;
    const FloatVector last_taps =
        hn::IfThenZeroElse(hn::FirstN(Floats(), 2UL * shared), load(taps + last));
    FloatVector real[Count];
    FloatVector imaginary[Count];
#pragma GCC unroll 4
    for (int k = 0; k < Count; ++k) {
        prefetch_window(chips + k * stride, stride);
        const FloatVector values = load(chips + k * stride + last);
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
        }
    }
#pragma GCC unroll 4
    for (int k = 0; k < Count; ++k) {
        out[k] = finish_dot(real[k], imaginary[k]);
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
    for (int i = 0; i < count; ++i, position += step) {
        const Sample* values = in + (position >> position_fraction_bits);
        const std::uint64_t fraction = static_cast<std::uint32_t>(position);
        const Sample* row = rows + ((fraction + half_phase) >> dropped_bits) * taps;
#if SMCCM_VECTORS
        FloatVector sum = hn::Mul(load(row), load(values));
        for (int n = samples_per_vector; n < taps; n += samples_per_vector) {
            sum = hn::MulAdd(load(row + n), load(values + n), sum);
        }
        out[i] = sum_of(Floats(), sum);
#else
        Sample sum = 0;
        for (int n = 0; n < taps; ++n) {
            sum += row[n].real() * values[n];
        }
        out[i] = sum;
#endif
    }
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
