// SPDX-License-Identifier: GPL-3.0-or-later
// Double-precision vector and matrix loops. Included once for each target by kernels.cc.

void widen(const Sample* in, double scale, int length, Complex* out)
{
    int n = 0;
#if SMCCM_VECTORS
    const hn::Rebind<float, Doubles> half;
    for (; n + complexes_per_vector <= length; n += complexes_per_vector) {
        const auto values = hn::LoadU(half, reinterpret_cast<const float*>(in + n));
        store(hn::Mul(hn::PromoteTo(Doubles(), values), hn::Set(Doubles(), scale)), out + n);
    }
#endif
    for (; n < length; ++n) {
        out[n] = scale * Complex(in[n]);
    }
}

void narrow(const Complex* in, int length, Sample* out)
{
    int n = 0;
#if SMCCM_VECTORS
    const hn::Rebind<float, Doubles> half;
    for (; n + complexes_per_vector <= length; n += complexes_per_vector) {
        hn::StoreU(hn::DemoteTo(half, load(in + n)), half, reinterpret_cast<float*>(out + n));
    }
#endif
    for (; n < length; ++n) {
        out[n] = Sample(in[n]);
    }
}

Complex dot(const Complex* a, const Complex* b, int length)
{
    int n = 0;
    Complex sum = 0;
#if SMCCM_VECTORS
    DoubleVector real = hn::Zero(Doubles());
    DoubleVector crossed = real;
    for (; n + complexes_per_vector <= length; n += complexes_per_vector) {
        real = hn::MulAdd(load(a + n), load(b + n), real);
        crossed = hn::MulAdd(swap_parts(load(a + n)), load(b + n), crossed);
    }
    sum = finish_dot(real, hn::OddEven(crossed, hn::Neg(crossed)));
#endif
    for (; n < length; ++n) {
        sum += times(std::conj(a[n]), b[n]);
    }
    return sum;
}

void blend(double keep, Complex factor, const Complex* x, int length, Complex* y)
{
    int n = 0;
#if SMCCM_VECTORS
    const DoubleVector real = hn::Set(Doubles(), factor.real());
    const DoubleVector imaginary = times_j(hn::Set(Doubles(), factor.imag()));
    for (; n + complexes_per_vector <= length; n += complexes_per_vector) {
        const DoubleVector kept = hn::Mul(hn::Set(Doubles(), keep), load(y + n));
        const DoubleVector values = load(x + n);
        store(hn::MulAdd(swap_parts(values), imaginary, hn::MulAdd(values, real, kept)), y + n);
    }
#endif
    for (; n < length; ++n) {
        y[n] = keep * y[n] + times(factor, x[n]);
    }
}

void take_constrained_step(const ConstrainedStep& step,
                           const Complex* direction,
                           int length,
                           Complex* whitened,
                           Complex* taps,
                           Complex* course)
{
    int n = 0;
#if SMCCM_VECTORS
    const auto scaled = [](Complex factor, DoubleVector values, DoubleVector plus) {
        return hn::MulAdd(times_j(values), hn::Set(Doubles(), factor.imag()),
                          hn::MulAdd(values, hn::Set(Doubles(), factor.real()), plus));
    };
    const ConstrainedStep by = step; // a copy, since the stores could alias it
    for (; n + complexes_per_vector <= length; n += complexes_per_vector) {
        const DoubleVector along = load(direction + n);
        const DoubleVector across = load(whitened + n);
        const DoubleVector change =
            scaled(by.size, scaled(by.projection, across, along), hn::Zero(Doubles()));
        store(hn::Add(load(taps + n), change), taps + n);
        store(hn::MulAdd(hn::Set(Doubles(), by.course_kept), load(course + n), change), course + n);
        store(scaled(by.whitened_change, along,
                     hn::Mul(hn::Set(Doubles(), by.whitened_kept), across)),
              whitened + n);
    }
#endif
    for (; n < length; ++n) {
        const Complex change = times(step.size, direction[n] + times(step.projection, whitened[n]));
        taps[n] += change;
        course[n] = step.course_kept * course[n] + change;
        whitened[n] = step.whitened_kept * whitened[n] + times(step.whitened_change, direction[n]);
    }
}

#if SMCCM_VECTORS

/// Calls work(height in vectors, first row) over as many rows as whole vectors cover, in the
/// tallest strips that the registers hold, and returns the first row left.
template <int Height, typename Work>
HWY_INLINE int over_strips(int row, int rows, const Work& work)
{
    for (; row + Height * complexes_per_vector <= rows; row += Height * complexes_per_vector) {
        work(std::integral_constant<int, Height>(), row);
    }
    if constexpr (Height > 1) {
        return over_strips<Height - 1>(row, rows, work);
    }
    return row;
}

constexpr int tallest_strip = HWY_TARGET <= HWY_AVX3 || HWY_ARCH_ARM_A64 ? 9 : 6;

struct MultiplyStrip
{
    const Complex* matrix;
    int rows;
    int columns;
    const Complex* x;
    double scale;
    double keep;
    Complex* y;

    template <int Height>
    HWY_INLINE void operator()(std::integral_constant<int, Height> /*height*/, int row) const
    {
        DoubleVector by_real[Height];
        DoubleVector by_imaginary[Height];
#pragma GCC unroll 16
        for (std::ptrdiff_t k = 0; k < Height; ++k) {
            by_real[k] = by_imaginary[k] = hn::Zero(Doubles());
        }
        const Complex* column = matrix + row;
        for (int c = 0; c < columns; ++c, column += rows) {
            const DoubleVector real = hn::Set(Doubles(), x[c].real());
            const DoubleVector imaginary = hn::Set(Doubles(), x[c].imag());
#pragma GCC unroll 16
            for (std::ptrdiff_t k = 0; k < Height; ++k) {
                const DoubleVector entries = load(column + k * complexes_per_vector);
                by_real[k] = hn::MulAdd(entries, real, by_real[k]);
                by_imaginary[k] = hn::MulAdd(entries, imaginary, by_imaginary[k]);
            }
        }
#pragma GCC unroll 16
        for (std::ptrdiff_t k = 0; k < Height; ++k) {
            Complex* out = y + row + k * complexes_per_vector;
            DoubleVector sum =
                hn::Mul(hn::Set(Doubles(), scale), hn::Add(by_real[k], times_j(by_imaginary[k])));
            if (keep != 0) {
                sum = hn::MulAdd(hn::Set(Doubles(), keep), load(out), sum);
            }
            store(sum, out);
        }
    }
};

struct CombineStrip
{
    const double* weights;
    int terms;
    const Complex* in;
    std::ptrdiff_t stride;
    Complex* out;

    template <int Height>
    HWY_INLINE void operator()(std::integral_constant<int, Height> /*height*/, int row) const
    {
        DoubleVector sums[Height];
#pragma GCC unroll 16
        for (std::ptrdiff_t k = 0; k < Height; ++k) {
            sums[k] = hn::Zero(Doubles());
        }
        for (std::ptrdiff_t n = 0; n < terms; ++n) {
#pragma GCC unroll 16
            for (std::ptrdiff_t k = 0; k < Height; ++k) {
                sums[k] = hn::MulAdd(load(in + n * stride + row + k * complexes_per_vector),
                                     hn::Set(Doubles(), weights[n]), sums[k]);
            }
        }
#pragma GCC unroll 16
        for (std::ptrdiff_t k = 0; k < Height; ++k) {
            store(sums[k], out + row + k * complexes_per_vector);
        }
    }
};

struct RankOneStrip
{
    Complex* matrix;
    int rows;
    int columns;
    const Complex* a;
    const Complex* b;
    double weight;

    template <int Height>
    HWY_INLINE void operator()(std::integral_constant<int, Height> /*height*/, int row) const
    {
        DoubleVector left[Height];
        DoubleVector left_times_j[Height];
#pragma GCC unroll 16
        for (std::ptrdiff_t k = 0; k < Height; ++k) {
            left[k] = hn::Mul(hn::Set(Doubles(), weight), load(a + row + k * complexes_per_vector));
            left_times_j[k] = times_j(left[k]);
        }
        // Local copies, since the stores could alias the members.
        const std::ptrdiff_t stride = rows;
        const Complex* const end = b + columns;
        Complex* column = matrix + row;
        for (const Complex* right = b; right != end; ++right, column += stride) {
            const DoubleVector real = hn::Set(Doubles(), right->real());
            const DoubleVector imaginary = hn::Set(Doubles(), right->imag());
#pragma GCC unroll 16
            for (std::ptrdiff_t k = 0; k < Height; ++k) {
                Complex* entries = column + k * complexes_per_vector;
                store(hn::NegMulAdd(left_times_j[k], imaginary,
                                    hn::MulAdd(left[k], real, load(entries))),
                      entries);
            }
        }
    }
};

#endif

void multiply(const Complex* matrix,
              int rows,
              int columns,
              const Complex* x,
              double scale,
              double keep,
              Complex* y)
{
    int row = 0;
#if SMCCM_VECTORS
    row = over_strips<tallest_strip>(0, rows,
                                     MultiplyStrip{matrix, rows, columns, x, scale, keep, y});
#endif
    for (; row < rows; ++row) {
        Complex sum = 0;
        for (std::ptrdiff_t c = 0; c < columns; ++c) {
            sum += times(matrix[c * rows + row], x[c]);
        }
        y[row] = scale * sum + (keep != 0 ? keep * y[row] : 0.0);
    }
}

void combine_real(
    const double* weights, int terms, const Complex* in, int stride, int count, Complex* out)
{
    int i = 0;
#if SMCCM_VECTORS
    i = over_strips<tallest_strip>(0, count, CombineStrip{weights, terms, in, stride, out});
#endif
    for (; i < count; ++i) {
        out[i] = 0;
        for (std::ptrdiff_t n = 0; n < terms; ++n) {
            out[i] += weights[n] * in[i + n * stride];
        }
    }
}

void rank_one(
    Complex* matrix, int rows, int columns, const Complex* a, const Complex* b, double weight)
{
    int row = 0;
#if SMCCM_VECTORS
    row = over_strips<tallest_strip>(0, rows, RankOneStrip{matrix, rows, columns, a, b, weight});
#endif
    for (; row < rows; ++row) {
        for (std::ptrdiff_t c = 0; c < columns; ++c) {
            matrix[c * rows + row] += times(weight * a[row], std::conj(b[c]));
        }
    }
}

#if SMCCM_VECTORS
/// As many columns as a vector has rows, from their diagonal tile down.
HWY_INLINE void update_and_multiply_columns(Complex* matrix,
                                            std::ptrdiff_t size,
                                            std::ptrdiff_t first,
                                            const Complex* a,
                                            double weight,
                                            const Complex* x,
                                            double scale,
                                            Complex* y)
{
    constexpr int width = complexes_per_vector;
    DoubleVector a_real[width];
    DoubleVector a_imaginary[width];
    DoubleVector x_real[width];
    DoubleVector x_imaginary[width];
    DoubleVector real[width];
    DoubleVector imaginary[width];
#pragma GCC unroll 4
    for (int c = 0; c < width; ++c) {
        a_real[c] = hn::Set(Doubles(), weight * a[first + c].real());
        a_imaginary[c] = hn::Set(Doubles(), weight * a[first + c].imag());
        x_real[c] = hn::Set(Doubles(), scale * x[first + c].real());
        x_imaginary[c] = hn::Set(Doubles(), scale * x[first + c].imag());
        real[c] = imaginary[c] = hn::Zero(Doubles());
    }
    const auto take_rows = [&](std::ptrdiff_t row, auto is_mirrored) {
        const DoubleVector left = load(a + row);
        const DoubleVector left_times_j = times_j(left);
        const DoubleVector right = load(x + row);
        const DoubleVector right_swapped = swap_parts(right);
        DoubleVector by_real = load(y + row);
        DoubleVector by_imaginary = hn::Zero(Doubles());
#pragma GCC unroll 4
        for (int c = 0; c < width; ++c) {
            Complex* const at = matrix + (first + c) * size + row;
            const DoubleVector entries =
                hn::NegMulAdd(left_times_j, a_imaginary[c], hn::MulAdd(left, a_real[c], load(at)));
            store(entries, at);
            by_real = hn::MulAdd(entries, x_real[c], by_real);
            by_imaginary = hn::MulAdd(entries, x_imaginary[c], by_imaginary);
            if (is_mirrored) {
                real[c] = hn::MulAdd(entries, right, real[c]);
                imaginary[c] = hn::MulAdd(entries, right_swapped, imaginary[c]);
            }
        }
        store(hn::Add(by_real, times_j(by_imaginary)), y + row);
    };
    std::ptrdiff_t row = first / hermitian_tile * hermitian_tile;
    for (const std::ptrdiff_t end = row + hermitian_tile; row < end; row += width) {
        take_rows(row, std::false_type());
    }
    for (; row < size; row += width) {
        take_rows(row, std::true_type());
    }
#pragma GCC unroll 4
    for (int c = 0; c < width; ++c) {
        real[c] = paired_dot(real[c], hn::OddEven(hn::Neg(imaginary[c]), imaginary[c]));
    }
    store(hn::MulAdd(hn::Set(Doubles(), scale), sums_of(real), load(y + first)), y + first);
}
#endif

void update_and_multiply(Complex* matrix,
                         int size,
                         const Complex* a,
                         double weight,
                         const Complex* x,
                         double scale,
                         Complex* y)
{
    std::fill_n(y, size, 0);
#if SMCCM_VECTORS
    for (int first = 0; first < size; first += complexes_per_vector) {
        update_and_multiply_columns(matrix, size, first, a, weight, x, scale, y);
    }
#else
    for (std::ptrdiff_t column = 0; column < size; ++column) {
        const std::ptrdiff_t top = column / hermitian_tile * hermitian_tile;
        for (std::ptrdiff_t row = top; row < size; ++row) {
            const Complex entry = matrix[column * size + row] +=
                times(weight * a[row], std::conj(a[column]));
            y[row] += times(entry, x[column]);
            y[column] += row < top + hermitian_tile ? 0 : times(std::conj(entry), x[row]);
        }
    }
    for (int row = 0; row < size; ++row) {
        y[row] *= scale;
    }
#endif
}

/// matrix += weight * a a^H, on the lower triangle and perhaps a little above it
HWY_INLINE void update_lower(Complex* matrix, std::ptrdiff_t size, const Complex* a, double weight)
{
    std::ptrdiff_t done = 0;
#if SMCCM_VECTORS
    constexpr int width = hermitian_tile;
    done = size / width * width;
    for (std::ptrdiff_t first = 0; first < done; first += width) {
        DoubleVector real[width];
        DoubleVector imaginary[width];
#pragma GCC unroll 4
        for (int c = 0; c < width; ++c) {
            real[c] = hn::Set(Doubles(), weight * a[first + c].real());
            imaginary[c] = hn::Set(Doubles(), weight * a[first + c].imag());
        }
        for (std::ptrdiff_t row = first; row < done; row += complexes_per_vector) {
            const DoubleVector left = load(a + row);
            const DoubleVector left_times_j = times_j(left);
#pragma GCC unroll 4
            for (int c = 0; c < width; ++c) {
                Complex* const at = matrix + (first + c) * size + row;
                store(
                    hn::NegMulAdd(left_times_j, imaginary[c], hn::MulAdd(left, real[c], load(at))),
                    at);
            }
        }
    }
#endif
    for (std::ptrdiff_t row = done; row < size; ++row) {
        for (std::ptrdiff_t column = 0; column <= row; ++column) {
            matrix[column * size + row] += times(weight * a[row], std::conj(a[column]));
        }
    }
}

/// The sweep operator is Gauss-Jordan elimination as rank-one updates. A positive definite matrix
/// needs no pivoting.
void invert(Complex* matrix, int rows, Complex* pivots)
{
    const std::ptrdiff_t size = rows;
    for (std::ptrdiff_t k = 0; k < size; ++k) {
        for (std::ptrdiff_t n = 0; n < k; ++n) {
            pivots[n] = std::conj(matrix[n * size + k]);
        }
        std::copy(matrix + k * size + k, matrix + (k + 1) * size, pivots + k);
        const double reciprocal = 1 / pivots[k].real();
        update_lower(matrix, size, pivots, -reciprocal);
        for (std::ptrdiff_t n = 0; n < k; ++n) {
            matrix[n * size + k] = reciprocal * std::conj(pivots[n]);
        }
        for (std::ptrdiff_t n = k + 1; n < size; ++n) {
            matrix[k * size + n] = reciprocal * pivots[n];
        }
        matrix[k * size + k] = -reciprocal;
    }
    for (std::ptrdiff_t column = 0; column < size; ++column) {
        matrix[column * size + column] = -matrix[column * size + column].real();
        for (std::ptrdiff_t row = column + 1; row < size; ++row) {
            matrix[column * size + row] = -matrix[column * size + row];
            matrix[row * size + column] = std::conj(matrix[column * size + row]);
        }
    }
}

#if SMCCM_VECTORS
/// One tile of a Gram matrix, `Height` vectors by `Width` columns, which stays in registers.
template <int Height, int Width>
HWY_INLINE void gram_tile(const Complex* left,
                          const Complex* right,
                          std::ptrdiff_t rows,
                          std::ptrdiff_t stride,
                          int count,
                          double scale,
                          Complex* tile)
{
    DoubleVector by_real[Width][Height];
    DoubleVector by_imaginary[Width][Height];
#pragma GCC unroll 16
    for (int k = 0; k < Width * Height; ++k) {
        by_real[k / Height][k % Height] = by_imaginary[k / Height][k % Height] =
            hn::Zero(Doubles());
    }
    for (std::ptrdiff_t n = 0; n < count; ++n) {
#pragma GCC unroll 4
        for (std::ptrdiff_t c = 0; c < Width; ++c) {
            const DoubleVector real = hn::Set(Doubles(), right[n * stride + c].real());
            const DoubleVector imaginary = hn::Set(Doubles(), right[n * stride + c].imag());
#pragma GCC unroll 4
            for (std::ptrdiff_t k = 0; k < Height; ++k) {
                const DoubleVector values = load(left + n * stride + k * complexes_per_vector);
                by_real[c][k] = hn::MulAdd(values, real, by_real[c][k]);
                by_imaginary[c][k] = hn::MulAdd(values, imaginary, by_imaginary[c][k]);
            }
        }
    }
#pragma GCC unroll 16
    for (std::ptrdiff_t k = 0; k < std::ptrdiff_t{Width} * Height; ++k) {
        const DoubleVector sum =
            hn::Sub(by_real[k / Height][k % Height], times_j(by_imaginary[k / Height][k % Height]));
        store(hn::Mul(hn::Set(Doubles(), scale), sum),
              tile + k / Height * rows + k % Height * complexes_per_vector);
    }
}
#endif

void gram(const Complex* vectors, int rows, int stride, int count, double scale, Complex* matrix)
{
    std::ptrdiff_t done_rows = 0;
#if SMCCM_VECTORS
    constexpr int height = 2;
    constexpr int width = tallest_strip > 6 ? 4 : 2;
    constexpr int tile_rows = height * complexes_per_vector;
    // Tiles that would pass an edge end on it instead.
    for (; done_rows < rows && rows >= std::max(tile_rows, width); done_rows += tile_rows) {
        const std::ptrdiff_t row = std::min<std::ptrdiff_t>(done_rows, rows - tile_rows);
        for (std::ptrdiff_t c = 0; c < row + tile_rows; c += width) {
            const std::ptrdiff_t column = std::min<std::ptrdiff_t>(c, rows - width);
            gram_tile<height, width>(vectors + row, vectors + column, rows, stride, count, scale,
                                     matrix + column * rows + row);
        }
    }
#endif
    for (std::ptrdiff_t row = 0; row < rows; ++row) {
        for (std::ptrdiff_t column = 0; column <= row; ++column) {
            Complex& entry = matrix[column * rows + row];
            if (row >= done_rows) {
                entry = 0;
                for (std::ptrdiff_t n = 0; n < count; ++n) {
                    entry += scale * times(vectors[n * stride + row],
                                           std::conj(vectors[n * stride + column]));
                }
            }
            matrix[row * rows + column] = row == column ? entry.real() : std::conj(entry);
        }
    }
}
