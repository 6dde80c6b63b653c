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
        if (Height > 3 && count - i <= 3 * samples_per_vector) {
            const int first = count - 3 * samples_per_vector;
            combine_strip<3>(weights, terms, in + first, stride, out + first);
            break;
        }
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

#if SMCCM_VECTORS
/// `Height` vectors by `Width` columns, which stay in registers. The first `done_rows` belong to
/// the tile before.
template <int Height, int Width>
HWY_INLINE void
product_tile(const MatrixProduct& product, std::ptrdiff_t row, std::ptrdiff_t column, int done_rows)
{
    const std::ptrdiff_t term_step =
        product.right_is_adjoint ? product.right_stride : product.right_step;
    const std::ptrdiff_t column_step =
        product.right_is_adjoint ? product.right_step : product.right_stride;
    FloatVector by_real[Width][Height];
    FloatVector by_imaginary[Width][Height];
#pragma GCC unroll 16
    for (int k = 0; k < Width * Height; ++k) {
        by_real[k / Height][k % Height] = by_imaginary[k / Height][k % Height] = hn::Zero(Floats());
    }
    const Sample* left = product.left + row;
    const Sample* right = product.right + column * column_step;
    for (std::ptrdiff_t n = 0; n < product.terms; ++n) {
        FloatVector values[Height];
#pragma GCC unroll 4
        for (std::ptrdiff_t k = 0; k < Height; ++k) {
            values[k] = load(left + n * product.left_stride + k * samples_per_vector);
        }
#pragma GCC unroll 4
        for (std::ptrdiff_t c = 0; c < Width; ++c) {
            const Sample& weight = right[n * term_step + c * column_step];
            const FloatVector real = hn::Set(Floats(), weight.real());
            const FloatVector imaginary = hn::Set(Floats(), weight.imag());
#pragma GCC unroll 4
            for (int k = 0; k < Height; ++k) {
                by_real[c][k] = hn::MulAdd(values[k], real, by_real[c][k]);
                by_imaginary[c][k] = hn::MulAdd(values[k], imaginary, by_imaginary[c][k]);
            }
        }
    }
    const FloatVector sign = hn::Set(Floats(), product.right_is_adjoint ? -1.0F : 1.0F);
    const FloatVector factor = hn::IfThenZeroElse(hn::FirstN(Floats(), 2UL * done_rows),
                                                  hn::Set(Floats(), product.factor));
#pragma GCC unroll 16
    for (std::ptrdiff_t k = 0; k < std::ptrdiff_t{Width} * Height; ++k) {
        const FloatVector sum = hn::MulAdd(times_j(by_imaginary[k / Height][k % Height]), sign,
                                           by_real[k / Height][k % Height]);
        Sample* const out = product.out + (column + k / Height) * product.out_stride + row +
                            k % Height * samples_per_vector;
        store(hn::MulAdd(sum, factor, load(out)), out);
    }
}

template <int Width>
HWY_INLINE void product_columns(const MatrixProduct& product, int column)
{
    // With 16 registers, a tile that is this high is half as wide.
    constexpr int height = 3;
    constexpr int width = tallest_strip > 6 ? Width : (Width + 1) / 2;
    int row = 0;
    for (; row + height * samples_per_vector <= product.rows; row += height * samples_per_vector) {
        for (int first = column; first < column + Width; first += width) {
            product_tile<height, width>(product, row, first, 0);
        }
    }
    for (; row < product.rows; row += samples_per_vector) {
        const int first = std::min(row, product.rows - samples_per_vector);
        product_tile<1, Width>(product, first, column, row - first);
    }
}
#endif

void add_product(const MatrixProduct& product)
{
    std::ptrdiff_t column = 0;
#if SMCCM_VECTORS
    if (product.rows >= samples_per_vector) {
        for (; column + 4 <= product.columns; column += 4) {
            product_columns<4>(product, static_cast<int>(column));
        }
        for (; column < product.columns; ++column) {
            product_columns<1>(product, static_cast<int>(column));
        }
    }
#endif
    for (; column < product.columns; ++column) {
        for (std::ptrdiff_t row = 0; row < product.rows; ++row) {
            Sample sum = 0;
            for (std::ptrdiff_t n = 0; n < product.terms; ++n) {
                sum += times(
                    product.left[n * product.left_stride + row],
                    product.right_is_adjoint
                        ? std::conj(
                              product.right[n * product.right_stride + column * product.right_step])
                        : product.right[column * product.right_stride + n * product.right_step]);
            }
            product.out[column * product.out_stride + row] += product.factor * sum;
        }
    }
}
