// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel_checks.h"

#include "core/kernels/kernels.h"

#include <algorithm>
#include <vector>

using namespace gr::smccm;

namespace {

constexpr int most_rows = 42;
constexpr int most_columns = 9;

struct Grid
{
    Grid(int rows, int columns) : rows(rows), columns(columns), values(1UL * rows * columns)
    {
        double phase_rad = rows + 0.1 * columns;
        for (Sample& value : values) {
            phase_rad = 1.7 + 3.9 * std::remainder(phase_rad, 6.0);
            value = Sample(std::polar(1.0, phase_rad));
        }
    }
    Sample& at(int row, int column) { return values[1UL * column * rows + row]; }

    int rows;
    int columns;
    std::vector<Sample> values;
};

/// Whether whole = start + left right, or left right^H
bool is_sum(Grid whole, Grid start, Grid left, Grid right, bool is_adjoint)
{
    bool is_right = true;
    for (int row = 0; row < whole.rows; ++row) {
        for (int column = 0; column < whole.columns; ++column) {
            Sample sum = start.at(row, column);
            for (int n = 0; n < left.columns; ++n) {
                sum += left.at(row, n) *
                       (is_adjoint ? std::conj(right.at(column, n)) : right.at(n, column));
            }
            is_right = is_right && std::abs(sum - whole.at(row, column)) < 1e-4F;
        }
    }
    return is_right;
}

template <typename Check>
bool holds_for_every_shape(const Check& holds)
{
    bool all = true;
    for (int rows = 1; rows <= most_rows; ++rows) {
        for (int columns = 1; columns <= most_columns; ++columns) {
            all = all && holds(rows, columns, false) && holds(rows, columns, true);
        }
    }
    return all;
}

} // namespace

bool products_are_right()
{
    return holds_for_every_shape([](int rows, int columns, bool is_adjoint) {
        constexpr int terms = 5;
        const Grid left(rows, terms);
        const Grid right = is_adjoint ? Grid(columns, terms) : Grid(terms, columns);
        const Grid start(rows, columns);
        Grid out = start;
        choose_kernels().add_product({left.values.data(), rows, right.values.data(), right.rows,
                                      is_adjoint, out.values.data(), rows, rows, terms, columns,
                                      1});
        return is_sum(out, start, left, right, is_adjoint);
    });
}

bool solves_are_right()
{
    return holds_for_every_shape([](int rows, int size, bool is_adjoint) {
        Grid factor(size, size);
        for (int column = 0; column < size; ++column) {
            std::fill_n(&factor.at(0, column), column, Sample());
            factor.at(column, column) = static_cast<float>(3 + column);
        }
        Grid given(rows, size);
        for (int row = 0; row < rows; ++row) { // leading zeros are skipped
            for (int column = 0; column < std::min(row / 8, size); ++column) {
                given.at(row, column) = 0;
            }
        }
        Grid solved = given;
        choose_kernels().divide_by_triangle(
            {factor.values.data(), size, size, is_adjoint, solved.values.data(), rows, rows});
        Grid zeros = given;
        std::fill(zeros.values.begin(), zeros.values.end(), Sample());
        return is_sum(given, zeros, solved, factor, is_adjoint);
    });
}

bool ranks_are_right()
{
    bool all = true;
    for (int count = 16; count <= 50; ++count) {
        std::vector<float> values;
        for (const Sample& value : Grid(count, 1).values) { // with ties, zeros and both signs
            values.push_back(std::round(9 * value.real()) / 7);
        }
        std::vector<float> sorted = values;
        std::sort(sorted.begin(), sorted.end());
        for (int rank = 0; rank < count; ++rank) {
            all = all && choose_kernels().value_of_rank(values.data(), count, rank) == sorted[rank];
        }
    }
    return all;
}
