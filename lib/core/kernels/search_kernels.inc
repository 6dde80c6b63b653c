// SPDX-License-Identifier: GPL-3.0-or-later
// Single-precision loops of the searches. Included once for each target by kernels.cc.

#if SMCCM_VECTORS
template <int Height, typename Weight>
HWY_INLINE void combine_strip(
    const Weight* weights, int terms, const Sample* in, std::ptrdiff_t stride, Sample* out)
{
    constexpr bool is_complex = std::is_same_v<Weight, Sample>;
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
            const FloatVector values = load(in + n * stride + k * samples_per_vector);
            by_real[k] = hn::MulAdd(values, real, by_real[k]);
            if constexpr (is_complex) {
                by_imaginary[k] = hn::MulAdd(values, imaginary, by_imaginary[k]);
            }
        }
    }
#pragma GCC unroll 16
    for (std::ptrdiff_t k = 0; k < Height; ++k) {
        store(is_complex ? hn::Add(by_real[k], times_j(by_imaginary[k])) : by_real[k],
              out + k * samples_per_vector);
    }
}

/// The last strip ends with the output, and so repeats part of the one before.
template <int Height, typename Weight>
HWY_INLINE void combine_strips(
    const Weight* weights, int terms, const Sample* in, int stride, int count, Sample* out)
{
    constexpr int strip = Height * samples_per_vector;
    for (int i = 0; i < count; i += strip) {
        const int first = std::min(i, count - strip);
        combine_strip<Height>(weights, terms, in + first, stride, out + first);
    }
}
#endif

template <typename Weight>
HWY_INLINE void
combine_any(const Weight* weights, int terms, const Sample* in, int stride, int count, Sample* out)
{
#if SMCCM_VECTORS
    // Enough sums under way to hide the latency of each
    constexpr int height = std::is_same_v<Weight, Sample> ? 4 : 8;
    if (count >= height * samples_per_vector) {
        combine_strips<height>(weights, terms, in, stride, count, out);
        return;
    }
    if (count >= 3 * samples_per_vector) {
        combine_strips<3>(weights, terms, in, stride, count, out);
        return;
    }
    if (count >= samples_per_vector) {
        combine_strips<1>(weights, terms, in, stride, count, out);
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

/// One complex number for each of several cells of a search, with the parts apart.
struct Lanes
{
    using Tag = hn::ScalableTag<float>;
    hn::Vec<Tag> real;
    hn::Vec<Tag> imaginary;
};

HWY_INLINE Lanes conjugate(Lanes a)
{
    return {a.real, hn::Neg(a.imaginary)};
}

HWY_INLINE Lanes scaled(Lanes a, hn::Vec<Lanes::Tag> factor)
{
    return {hn::Mul(a.real, factor), hn::Mul(a.imaginary, factor)};
}

/// sum - a b
HWY_INLINE Lanes less_product(Lanes sum, Lanes a, Lanes b)
{
    return {hn::MulAdd(a.imaginary, b.imaginary, hn::NegMulAdd(a.real, b.real, sum.real)),
            hn::NegMulAdd(a.imaginary, b.real, hn::NegMulAdd(a.real, b.imaginary, sum.imaginary))};
}

/// The entries of a matrix, for as many cells of a group as a vector holds.
struct LaneMatrix
{
    float* values;
    int size;

    HWY_INLINE float* at(std::ptrdiff_t row, std::ptrdiff_t column) const
    {
        return values + 2L * cells_per_group * (row * size + column);
    }
    HWY_INLINE Lanes get(int row, int column) const
    {
        return {hn::LoadU(Lanes::Tag(), at(row, column)),
                hn::LoadU(Lanes::Tag(), at(row, column) + cells_per_group)};
    }
    HWY_INLINE void set(int row, int column, Lanes value) const
    {
        hn::StoreU(value.real, Lanes::Tag(), at(row, column));
        hn::StoreU(value.imaginary, Lanes::Tag(), at(row, column) + cells_per_group);
    }
};

/// Cholesky's factor, with the reciprocal of its diagonal.
HWY_INLINE void factorize(const LaneMatrix& matrix)
{
    constexpr float least_pivot_share = 1e-7F; // below that it is rounding
    const Lanes::Tag tag;
    for (int column = 0; column < matrix.size; ++column) {
        auto reciprocal = hn::Zero(tag);
        for (int row = column; row < matrix.size; ++row) {
            Lanes sum = matrix.get(row, column);
            const auto least = hn::Mul(hn::Abs(sum.real), hn::Set(tag, least_pivot_share));
            for (int k = 0; k < column; ++k) {
                sum = less_product(sum, matrix.get(row, k), conjugate(matrix.get(column, k)));
            }
            if (row == column) {
                reciprocal = hn::Div(hn::Set(tag, 1), hn::Sqrt(hn::Max(sum.real, least)));
                matrix.set(row, column, {reciprocal, hn::Zero(tag)});
            } else {
                matrix.set(row, column, scaled(sum, reciprocal));
            }
        }
    }
}

/// matrix = (factor^-1 matrix)^H
HWY_INLINE void solve_and_transpose(const LaneMatrix& factor, const LaneMatrix& matrix)
{
    for (int row = 0; row < matrix.size; ++row) {
        for (int column = 0; column < matrix.size; ++column) {
            Lanes sum = matrix.get(row, column);
            for (int k = 0; k < row; ++k) {
                sum = less_product(sum, factor.get(row, k), matrix.get(k, column));
            }
            matrix.set(row, column, scaled(sum, factor.get(row, row).real));
        }
    }
    for (int row = 0; row < matrix.size; ++row) {
        for (int column = 0; column <= row; ++column) {
            const Lanes below = matrix.get(row, column);
            matrix.set(row, column, conjugate(matrix.get(column, row)));
            matrix.set(column, row, conjugate(below));
        }
    }
}

/// By power iteration from the column with the largest diagonal entry, in two rows of scratch.
HWY_INLINE hn::Vec<Lanes::Tag> largest_eigenvalue(const LaneMatrix& matrix,
                                                  const LaneMatrix& scratch)
{
    // What stands twice above the other eigenvalues is then within 1%.
    constexpr int rounds = 3;
    const Lanes::Tag tag;
    auto largest = hn::Set(tag, -HUGE_VALF);
    for (int column = 0; column < matrix.size; ++column) {
        const auto is_larger = hn::Gt(matrix.get(column, column).real, largest);
        largest = hn::Max(matrix.get(column, column).real, largest);
        for (int row = 0; row < matrix.size; ++row) {
            const Lanes entry = matrix.get(row, column);
            const Lanes kept = column == 0 ? entry : scratch.get(0, row);
            scratch.set(0, row,
                        {hn::IfThenElse(is_larger, entry.real, kept.real),
                         hn::IfThenElse(is_larger, entry.imaginary, kept.imaginary)});
        }
    }
    const auto shrink = hn::Div(hn::Set(tag, 1), largest);
    auto before = hn::Zero(tag);
    auto after = hn::Zero(tag);
    for (int round = 0; round < rounds; ++round) {
        before = after;
        after = hn::Zero(tag);
        for (int row = 0; row < matrix.size; ++row) {
            Lanes sum{hn::Zero(tag), hn::Zero(tag)};
            for (int k = 0; k < matrix.size; ++k) {
                sum = less_product(sum, matrix.get(row, k), scratch.get(round % 2, k));
            }
            sum = scaled(sum, shrink);
            scratch.set(1 - round % 2, row, sum);
            after = hn::MulAdd(sum.real, sum.real, hn::MulAdd(sum.imaginary, sum.imaginary, after));
        }
    }
    return hn::Mul(largest, hn::Sqrt(hn::Div(after, before)));
}

void largest_ratios(float* numerators, float* denominators, int size, float* ratios)
{
    const Lanes::Tag tag;
    for (std::size_t cell = 0; cell < cells_per_group; cell += hn::MaxLanes(tag)) {
        const LaneMatrix numerator{numerators + cell, size};
        const LaneMatrix denominator{denominators + cell, size};
        factorize(denominator);
        solve_and_transpose(denominator, numerator);
        solve_and_transpose(denominator, numerator);
        hn::StoreU(size == 1 ? numerator.get(0, 0).real
                             : largest_eigenvalue(numerator, denominator),
                   tag, ratios + cell);
    }
}
