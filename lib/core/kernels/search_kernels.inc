// SPDX-License-Identifier: GPL-3.0-or-later
// Single-precision loops of the searches. Included once for each target by kernels.cc.

#if SMCCM_VECTORS
/// The last vector ends with the `count` samples, and so may repeat part of the one before.
template <int Height, typename Weight>
HWY_INLINE void combine_strip(const Weight* weights,
                              int terms,
                              const Sample* in,
                              std::ptrdiff_t stride,
                              std::ptrdiff_t count,
                              Sample* out)
{
    constexpr bool is_complex = std::is_same_v<Weight, Sample>;
    const auto place_of = [count](std::ptrdiff_t k) {
        return k + 1 < Height ? k * samples_per_vector : count - samples_per_vector;
    };
    FloatVector by_real[Height];
    FloatVector by_imaginary[Height];
#pragma GCC unroll 16
    for (std::ptrdiff_t k = 0; k < Height; ++k) {
        by_real[k] = by_imaginary[k] = hn::Zero(Floats());
    }
    for (std::ptrdiff_t n = 0; n < terms; ++n) {
        const FloatVector real = hn::Set(Floats(), std::real(weights[n]));
        const FloatVector imaginary = hn::Set(Floats(), std::imag(weights[n]));
#pragma GCC unroll 16
        for (std::ptrdiff_t k = 0; k < Height; ++k) {
            const FloatVector values = load(in + n * stride + place_of(k));
            by_real[k] = hn::MulAdd(values, real, by_real[k]);
            if constexpr (is_complex) {
                by_imaginary[k] = hn::MulAdd(values, imaginary, by_imaginary[k]);
            }
        }
    }
#pragma GCC unroll 16
    for (std::ptrdiff_t k = 0; k < Height; ++k) {
        store(is_complex ? hn::Add(by_real[k], times_j(by_imaginary[k])) : by_real[k],
              out + place_of(k));
    }
}
#endif

template <typename Weight>
HWY_INLINE void
combine_any(const Weight* weights, int terms, const Sample* in, int stride, int count, Sample* out)
{
#if SMCCM_VECTORS
    // Enough sums under way to hide the latency of each
    constexpr int tallest = std::is_same_v<Weight, Sample> ? 5 : 10;
    if (count >= samples_per_vector) {
        over_even_strips<tallest>(count, [&](auto height, int first, int end) HWY_ATTR {
            combine_strip<height()>(weights, terms, in + first, stride, end - first, out + first);
        });
        return;
    }
#endif
    for (std::ptrdiff_t i = 0; i < count; ++i) {
        out[i] = 0;
        for (std::ptrdiff_t n = 0; n < terms; ++n) {
            out[i] += times(Sample(weights[n]), in[i + n * stride]);
        }
    }
}

void combine(const Sample* weights, int terms, const Sample* in, int stride, int count, Sample* out)
{
    combine_any(weights, terms, in, stride, count, out);
}

void combine_by_real(
    const float* weights, int terms, const Sample* in, int stride, int count, Sample* out)
{
    combine_any(weights, terms, in, stride, count, out);
}

void multiply_spectra(const Sample* a, const Sample* b, int count, Sample* out)
{
    int n = 0;
#if SMCCM_VECTORS
    for (; n + samples_per_vector <= count; n += samples_per_vector) {
        store(times_vector(load(a + n), load(b + n)), out + n);
    }
#endif
    for (; n < count; ++n) {
        out[n] = times(a[n], b[n]);
    }
}

void add_powers(const Sample* values, int count, float* sums)
{
    int n = 0;
#if SMCCM_VECTORS
    const Floats tag;
    constexpr int lanes = hn::MaxLanes(tag);
    for (; n + lanes <= count; n += lanes) {
        const FloatVector low = load(values + n);
        const FloatVector high = load(values + n + samples_per_vector);
        const FloatVector real = hn::ConcatEven(tag, high, low);
        const FloatVector imaginary = hn::ConcatOdd(tag, high, low);
        hn::StoreU(
            hn::MulAdd(real, real, hn::MulAdd(imaginary, imaginary, hn::LoadU(tag, sums + n))), tag,
            sums + n);
    }
#endif
    for (; n < count; ++n) {
        sums[n] += power_of(values[n]);
    }
}

void raise_to_sums(const float* values, const int* shifts, int terms, int count, float* most)
{
    int i = 0;
#if SMCCM_VECTORS
    const Floats tag;
    constexpr int lanes = hn::MaxLanes(tag);
    for (; i + lanes <= count; i += lanes) {
        FloatVector sum = hn::Zero(tag);
        for (int n = 0; n < terms; ++n) {
            sum = hn::Add(sum, hn::LoadU(tag, values + shifts[n] + i));
        }
        hn::StoreU(hn::Max(sum, hn::LoadU(tag, most + i)), tag, most + i);
    }
#endif
    for (; i < count; ++i) {
        float sum = 0;
        for (int n = 0; n < terms; ++n) {
            sum += values[shifts[n] + i];
        }
        most[i] = std::max(most[i], sum);
    }
}

float value_of_rank(const float* values, int count, int rank)
{
    const hn::ScalableTag<float> tag;
    constexpr int lanes = hn::MaxLanes(tag);
    constexpr std::uint32_t sign = 1U << 31;
    // Keys are in the order of their numbers.
    const auto number_of = [](std::uint32_t key) {
        const std::uint32_t bits = (key & sign) != 0 ? key ^ sign : ~key;
        float number = 0;
        std::memcpy(&number, &bits, sizeof(number));
        return number;
    };
    std::uint32_t key = 0;
    for (std::uint32_t bit = sign; bit != 0; bit >>= 1) {
        const float tried = number_of(key | bit);
        std::size_t smaller = 0;
        int i = 0;
        for (; i + lanes <= count; i += lanes) {
            smaller += hn::CountTrue(tag, hn::Lt(hn::LoadU(tag, values + i), hn::Set(tag, tried)));
        }
        if (i < count) { // the last vector overlaps the one before
            smaller += hn::CountTrue(tag, hn::AndNot(hn::FirstN(tag, i + lanes - count),
                                                     hn::Lt(hn::LoadU(tag, values + count - lanes),
                                                            hn::Set(tag, tried))));
        }
        key |= static_cast<int>(smaller) <= rank && !std::isnan(tried) ? bit : 0;
    }
    const float found = number_of(key);
    return found == 0 ? 0 : found; // where subnormal numbers count as zero, it is one of them
}
