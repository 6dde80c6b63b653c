// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/algebra.h"

namespace gr::smccm {

/// The loaded inverse of a square block that slides down the diagonal of a wider covariance. One
/// step costs as much as three rows of a new inverse.
class SlidingInverse
{
public:
    /// It keeps the reference.
    SlidingInverse(const Matrix& wide, int size, double loading)
        : d_wide(wide),
          d_loading(loading),
          d_inverse(loaded_inverse(wide.topLeftCorner(size, size), loading)),
          d_column(size),
          d_mapped(size)
    {
    }

    /// Of the block from this row on, which must not lie before the last one asked for.
    Matrix at(int first)
    {
        for (; d_first < first; ++d_first) {
            step();
        }
        const int size = length_of(d_column);
        const int back = d_first % size;
        const int front = size - back;
        Matrix ordered(size, size);
        ordered << d_inverse.bottomRightCorner(front, front),
            d_inverse.bottomLeftCorner(front, back), d_inverse.topRightCorner(back, front),
            d_inverse.topLeftCorner(back, back);
        return ordered;
    }

private:
    /// Row r of the wide matrix has slot r % size, so the row that enters takes that of the one
    /// that leaves.
    void step()
    {
        const int size = length_of(d_column);
        const int slot = d_first % size;
        const int entering = d_first + size;
        d_column = d_inverse.col(slot);
        add_outer(d_inverse, d_column.data(), d_column.data(), -1 / d_column[slot].real());
        d_inverse.col(slot).setZero();
        d_inverse.row(slot).setZero();

        d_column.tail(size - slot) = d_wide.col(entering).segment(d_first, size - slot);
        d_column.head(slot) = d_wide.col(entering).segment(entering - slot, slot);
        multiply(d_inverse, d_column.data(), d_mapped.data());
        const double unexplained =
            d_wide(entering, entering).real() - dot(d_column, d_mapped).real();
        d_mapped[slot] = -1;
        add_outer(d_inverse, d_mapped.data(), d_mapped.data(),
                  1 / (std::max(unexplained, 0.0) + d_loading));
    }

    const Matrix& d_wide;
    double d_loading;
    Matrix d_inverse;
    Vector d_column;
    Vector d_mapped;
    int d_first = 0;
};

} // namespace gr::smccm
