// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels/kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::smccm {

/// The complex gain behind the filter: an amplitude loop and a second-order carrier loop. They
/// follow fading and carrier offset at O(1), which leaves the updates for the interference.
class GainLoop
{
public:
    void start(Complex gain, double rotation_rad)
    {
        d_magnitude = std::abs(gain);
        d_phasor = gain / d_magnitude;
        d_rotation_rad = rotation_rad;
        d_step = std::polar(1.0, -rotation_rad);
    }

    Complex gain() const { return d_magnitude * d_phasor; }
    double magnitude() const { return d_magnitude; }
    void set_magnitude(double magnitude) { d_magnitude = magnitude; }

    /// What the gain is multiplied by from one symbol to the next.
    Complex step() const { return d_step; }
    double rotation_rad() const { return d_rotation_rad; }

    /// advance() moves on by this many symbols.
    static constexpr int block_symbols = 8;

    void advance()
    {
        const Complex twice = times(d_step, d_step);
        const Complex four_times = times(twice, twice);
        d_phasor = renormalised(times(d_phasor, times(four_times, four_times)));
    }

    /// The errors are sums over those symbols of the parts of output * conj(decision - output).
    void correct_magnitude(double error)
    {
        d_magnitude *= 1 + std::clamp(1.0 / 64 * error, -0.1, 0.1);
    }

    void correct_phase(double error, bool locked)
    {
        constexpr double bandwidth = 1.0 / 32;
        d_phasor = times(d_phasor, turn(-bandwidth * error));
        if (locked) { // on noise, the frequency would wander off
            const double change_rad = bandwidth * bandwidth / 4 * error;
            d_rotation_rad += change_rad;
            d_step = renormalised(times(d_step, turn(-change_rad)));
        }
    }

    /// For a caller that has taken this much of the rotation out of the input.
    void hand_over(double rotation_rad)
    {
        d_rotation_rad -= rotation_rad;
        d_step = std::polar(1.0, -d_rotation_rad);
    }

private:
    static Complex turn(double small_rad) { return {1 - small_rad * small_rad / 2, small_rad}; }
    static Complex renormalised(Complex near_unit)
    {
        return near_unit * (1.5 - 0.5 * power_of(near_unit));
    }

    double d_magnitude = 1;
    Complex d_phasor = 1;
    Complex d_step = 1;
    double d_rotation_rad = 0;
};

} // namespace gr::smccm
