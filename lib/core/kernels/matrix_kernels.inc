// SPDX-License-Identifier: GPL-3.0-or-later
// Single-precision matrix products and solves. Included once for each target by kernels.cc.

#if SMCCM_VECTORS
/// The largest tile that the registers hold, with its operands: of 32, or of 16.
constexpr int tallest_tile = tallest_strip > 6 ? 3 : 2;
constexpr int widest_tile = tallest_strip > 6 ? 4 : 3;
#else
constexpr int widest_tile = 4;
#endif

#if SMCCM_VECTORS
/// `Height` vectors by `Width` columns of a product, which stay in registers. The last vector ends
/// with the rows, and so may repeat part of the one before.
template <int Height, int Width>
class Tile
{
public:
    HWY_INLINE explicit Tile(std::ptrdiff_t rows) : d_rows(rows)
    {
#pragma GCC unroll 16
        for (int k = 0; k < Width * Height; ++k) {
            d_by_real[k / Height][k % Height] = hn::Zero(Floats());
            d_by_imaginary[k / Height][k % Height] = hn::Zero(Floats());
        }
    }

    HWY_INLINE std::ptrdiff_t place_of(std::ptrdiff_t k) const
    {
        return k + 1 < Height ? k * samples_per_vector : d_rows - samples_per_vector;
    }

    /// Adds a column of the left matrix, times a row of the right one.
    HWY_INLINE void add(const Sample* left, const Sample* right, std::ptrdiff_t right_step)
    {
        FloatVector values[Height];
#pragma GCC unroll 4
        for (int k = 0; k < Height; ++k) {
            values[k] = load(left + place_of(k));
        }
#pragma GCC unroll 4
        for (std::ptrdiff_t c = 0; c < Width; ++c) {
            add(c, values, right[c * right_step]);
        }
    }

    HWY_INLINE void add(std::ptrdiff_t column, const FloatVector* values, const Sample& weight)
    {
        const FloatVector real = hn::Set(Floats(), weight.real());
        const FloatVector imaginary = hn::Set(Floats(), weight.imag());
#pragma GCC unroll 4
        for (int k = 0; k < Height; ++k) {
            d_by_real[column][k] = hn::MulAdd(values[k], real, d_by_real[column][k]);
            d_by_imaginary[column][k] = hn::MulAdd(values[k], imaginary, d_by_imaginary[column][k]);
        }
    }

    /// A sign of -1 conjugates the weights.
    HWY_INLINE FloatVector sum(std::ptrdiff_t column, int k, float sign) const
    {
        return hn::MulAdd(times_j(d_by_imaginary[column][k]), hn::Set(Floats(), sign),
                          d_by_real[column][k]);
    }

    /// It comes after all of that column has been read, since its vectors may overlap.
    HWY_INLINE void write(const FloatVector* values, Sample* column) const
    {
#pragma GCC unroll 4
        for (int k = 0; k < Height; ++k) {
            store(values[k], column + place_of(k));
        }
    }

private:
    std::ptrdiff_t d_rows;
    FloatVector d_by_real[Width][Height];
    FloatVector d_by_imaginary[Width][Height];
};

template <int Height, int Width>
HWY_INLINE void
product_tile(const MatrixProduct& product, std::ptrdiff_t row, int rows, std::ptrdiff_t column)
{
    const std::ptrdiff_t term_step =
        product.right_is_adjoint ? product.right_stride : product.right_step;
    const std::ptrdiff_t column_step =
        product.right_is_adjoint ? product.right_step : product.right_stride;
    Tile<Height, Width> tile(rows);
    const Sample* const left = product.left + row;
    const Sample* const right = product.right + column * column_step;
    for (std::ptrdiff_t n = 0; n < product.terms; ++n) {
        tile.add(left + n * product.left_stride, right + n * term_step, column_step);
    }
    const float sign = product.right_is_adjoint ? -1 : 1;
    const FloatVector factor = hn::Set(Floats(), product.factor);
#pragma GCC unroll 4
    for (std::ptrdiff_t c = 0; c < Width; ++c) {
        Sample* const out = product.out + (column + c) * product.out_stride + row;
        FloatVector sums[Height];
#pragma GCC unroll 4
        for (int k = 0; k < Height; ++k) {
            sums[k] = hn::MulAdd(tile.sum(c, k, sign), factor, load(out + tile.place_of(k)));
        }
        tile.write(sums, out);
    }
}

template <int Width>
HWY_INLINE void product_columns(const MatrixProduct& product, int column)
{
    over_even_strips<tallest_tile>(product.rows, [&](auto height, int first, int end) HWY_ATTR {
        product_tile<height(), Width>(product, first, end - first, column);
    });
}
#endif

void add_product(const MatrixProduct& product)
{
    std::ptrdiff_t column = 0;
#if SMCCM_VECTORS
    if (product.rows >= samples_per_vector) {
        for (; column + widest_tile <= product.columns; column += widest_tile) {
            product_columns<widest_tile>(product, static_cast<int>(column));
        }
        for (; column + 2 <= product.columns; column += 2) {
            product_columns<2>(product, static_cast<int>(column));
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

/// A triangular solve, with its columns in the order in which they become known.
struct Substitution
{
    const Sample* factor;
    std::ptrdiff_t column_step;
    std::ptrdiff_t term_step;
    bool is_adjoint;
    Sample* rows;
    std::ptrdiff_t rows_step;

    const Sample& weight(std::ptrdiff_t column, std::ptrdiff_t term) const
    {
        return factor[column * column_step + term * term_step];
    }
};

#if SMCCM_VECTORS
template <int Height, int Width>
HWY_INLINE void
solve_tile(const Substitution& solve, int rows, std::ptrdiff_t first_term, std::ptrdiff_t column)
{
    Tile<Height, Width> tile(rows);
    for (std::ptrdiff_t n = first_term; n < column; ++n) {
        tile.add(solve.rows + n * solve.rows_step, &solve.weight(column, n), solve.column_step);
    }
    const float sign = solve.is_adjoint ? -1 : 1;
#pragma GCC unroll 4
    for (std::ptrdiff_t c = 0; c < Width; ++c) {
        Sample* const out = solve.rows + (column + c) * solve.rows_step;
        const FloatVector scale =
            hn::Set(Floats(), 1 / solve.weight(column + c, column + c).real());
        FloatVector solved[Height];
#pragma GCC unroll 4
        for (int k = 0; k < Height; ++k) {
            solved[k] = hn::Mul(hn::Sub(load(out + tile.place_of(k)), tile.sum(c, k, sign)), scale);
        }
        tile.write(solved, out);
#pragma GCC unroll 4
        for (std::ptrdiff_t later = c + 1; later < Width; ++later) {
            tile.add(later, solved, solve.weight(column + later, column + c));
        }
    }
}

template <int Height>
HWY_INLINE void solve_strip(const Substitution solve, int rows, int size)
{
    // Leading zeros stay so, as those of an identity matrix do.
    std::ptrdiff_t column = 0;
    for (; column < size; ++column) {
        const Sample* const values = solve.rows + column * solve.rows_step;
        bool is_zero = true;
        for (int k = 0; k < Height; ++k) {
            const int place = std::min(k * samples_per_vector, rows - samples_per_vector);
            is_zero =
                is_zero && hn::AllTrue(Floats(), hn::Eq(load(values + place), hn::Zero(Floats())));
        }
        if (!is_zero) {
            break;
        }
    }
    const std::ptrdiff_t first_term = column;
    for (; (size - column) % widest_tile != 0; ++column) {
        solve_tile<Height, 1>(solve, rows, first_term, column);
    }
    for (; column < size; column += widest_tile) {
        solve_tile<Height, widest_tile>(solve, rows, first_term, column);
    }
}
#endif

void divide_by_triangle(const TriangularSolve& given)
{
    const std::ptrdiff_t last = given.size - 1;
    const Substitution solve =
        given.is_adjoint
            ? Substitution{given.factor, 1,          given.factor_stride,
                           true,         given.rows, given.rows_stride}
            : Substitution{
                  given.factor + last * (given.factor_stride + 1), -given.factor_stride, -1, false,
                  given.rows + last * given.rows_stride,           -given.rows_stride};
#if SMCCM_VECTORS
    if (given.count >= samples_per_vector) {
        over_even_strips<tallest_tile>(given.count, [&](auto height, int first, int end) HWY_ATTR {
            Substitution strip = solve;
            strip.rows += first;
            solve_strip<height()>(strip, end - first, given.size);
        });
        return;
    }
#endif
    for (std::ptrdiff_t column = 0; column <= last; ++column) {
        for (Sample* row = solve.rows; row != solve.rows + given.count; ++row) {
            Sample rest = row[column * solve.rows_step];
            for (std::ptrdiff_t n = 0; n < column; ++n) {
                const Sample weight = solve.weight(column, n);
                rest -=
                    times(row[n * solve.rows_step], solve.is_adjoint ? std::conj(weight) : weight);
            }
            row[column * solve.rows_step] = rest / solve.weight(column, column).real();
        }
    }
}
