// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algebra.h"
#include "window_layout.h"

namespace gr::smccm {

/// The signatures that a code can have after a channel of a few chip-spaced taps.
class CodeSpace
{
public:
    /// `cycles_per_symbol` is a carrier offset, which turns the chips within each window.
    /// `repetition` is the mean of a symbol times the conjugate of the one before. A signature that
    /// is measured on such symbols has so much of their neighbours in it.
    CodeSpace(const Code& code, int paths, double cycles_per_symbol = 0, Complex repetition = 0);

    /// The paper's C: the unit-norm code, delayed by one more chip in each column.
    const Matrix& shifts() const { return d_shifts; }
    /// Orthonormal columns with the span of shifts().
    const Matrix& basis() const { return d_basis; }

    const Code& code() const { return d_code; }
    const Eigen::VectorXd& unit_chips() const { return d_unit_chips; }
    const WindowLayout& layout() const { return d_layout; }
    int paths() const { return d_layout.paths; }
    int window_chips() const { return d_layout.window_chips(); }
    int period_chips() const { return d_layout.period_chips; }

    /// The channel whose signature is nearest to this one.
    PathVector fit(const Vector& signature) const;

private:
    Code d_code;
    WindowLayout d_layout;
    Eigen::VectorXd d_unit_chips;
    Matrix d_shifts;
    Matrix d_basis;
    Matrix d_inverse_gram;
};

/// In three columns: a symbol's signature, and the ends of the symbols before and after it.
Matrix with_neighbours_ends(const Vector& signature, int overhang_chips);

} // namespace gr::smccm
