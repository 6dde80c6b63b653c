// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels/kernels.h"

#include <cmath>

namespace gr::smccm {

/// In any mean of squared distances to decisions, this keeps a few wild symbols from outweighing
/// hundreds of good ones.
constexpr float decision_error_power_cap = 2;

/// Unit-modulus PSK. QPSK lies on the diagonals; BPSK and 8PSK have a point at 1.
class Constellation
{
public:
    explicit Constellation(Modulation modulation) : d_modulation(modulation) {}

    Modulation modulation() const { return d_modulation; }
    int order() const { return 1 << bits_per_symbol(d_modulation); }
    double step_rad() const { return 2 * M_PI / order(); }

    Complex point(int index) const
    {
        return std::polar(1.0, step_rad() * (index + (d_modulation == Modulation::qpsk ? 0.5 : 0)));
    }

    /// The direction of a value, raised to the constellation's order, so that every point gives 1.
    Complex stripped(Complex value) const
    {
        const double power = power_of(value);
        Complex raised = power > 0 ? times(value, value) / power : 0;
        for (int order = 2; order < this->order(); order *= 2) {
            raised = times(raised, raised);
        }
        return d_modulation == Modulation::qpsk ? -raised : raised;
    }

    [[gnu::always_inline]] Sample nearest(Sample value) const
    {
        constexpr auto diagonal = static_cast<float>(M_SQRT1_2);
        constexpr float tan_22_5_degrees = 0.41421356F;
        Sample size(diagonal, diagonal);
        if (d_modulation == Modulation::bpsk) {
            size = {1, 0};
        } else if (d_modulation == Modulation::psk8) {
            if (std::abs(value.imag()) < tan_22_5_degrees * std::abs(value.real())) {
                size = {1, 0};
            } else if (std::abs(value.real()) < tan_22_5_degrees * std::abs(value.imag())) {
                size = {0, 1};
            }
        }
        return {std::copysign(size.real(), value.real()), std::copysign(size.imag(), value.imag())};
    }

    /// The squared distance from a value to its decision, in the value's own precision.
    template <typename Real>
    Real error_power(std::complex<Real> value) const
    {
        return power_of(value - std::complex<Real>(nearest(Sample(value))));
    }

private:
    Modulation d_modulation;
};

} // namespace gr::smccm
