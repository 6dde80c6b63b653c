// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algebra.h"
#include "window_layout.h"

namespace gr::smccm {

/// The signatures that a code can have after a channel of a few chip-spaced taps.
class CodeSpace
{
public:
    CodeSpace(const Code& code, const WindowLayout& layout);

    /// The paper's C: the unit-norm code, with a column for each delay and antenna.
    const Matrix& shifts() const { return d_shifts; }
    /// Orthonormal columns with the span of shifts().
    const Matrix& basis() const { return d_basis; }

    const Code& code() const { return d_code; }
    const Eigen::VectorXd& unit_chips() const { return d_unit_chips; }
    const WindowLayout& layout() const { return d_layout; }
    int channel_size() const { return d_layout.channel_size(); }
    int window_size() const { return d_layout.window_size(); }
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

} // namespace gr::smccm
