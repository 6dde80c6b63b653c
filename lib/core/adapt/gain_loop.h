// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels/kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::smccm {

/// Which parts of the gain a block's errors may move.
struct GainCorrections
{
    bool magnitude = false;
    bool phase = false;
    bool frequency = false; ///< only together with the phase
};

/// The complex gain behind the filter: an AGC and a second-order carrier loop. They follow fading
/// and carrier offset at O(1), which leaves the updates for the interference.
class GainLoop
{
public:
    /// The loops move once in so many symbols.
    static constexpr int block_symbols = 8;

    void start(Complex gain, double rotation_rad)
    {
        d_magnitude = std::abs(gain);
        d_phasor = gain / d_magnitude;
        d_rotation_rad = rotation_rad;
        d_step = std::polar(1.0, -rotation_rad);
    }

    /// Sets the magnitude that brings the mean of all powers given so far to 1.
    void level(double power)
    {
        d_levelled_energy += power;
        d_magnitude = std::sqrt(static_cast<double>(++d_levelled_symbols) / d_levelled_energy);
    }

    Complex gain() const { return d_magnitude * d_phasor; }
    double magnitude() const { return d_magnitude; }

    /// What the gain is multiplied by from one symbol to the next.
    Complex step() const { return d_step; }
    double rotation_rad() const { return d_rotation_rad; }

    /// Moves on by a block. `error` is its sum of output * conj(decision - output).
    void finish_block(Complex error, const GainCorrections& corrections)
    {
        const Complex twice = times(d_step, d_step);
        const Complex four_times = times(twice, twice);
        d_phasor = renormalised(times(d_phasor, times(four_times, four_times)));
        if (corrections.magnitude) {
            d_magnitude *=
                1 + std::clamp(agc_gain * error.real(), -largest_agc_step, largest_agc_step);
        }
        if (corrections.phase) {
            d_phasor = times(d_phasor, turn(-phase_gain * error.imag()));
        }
        if (corrections.phase && corrections.frequency) {
            const double change_rad = frequency_gain * error.imag();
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
    // Each is one over a time constant in symbols; the frequency's gain damps the loop critically.
    static constexpr double agc_gain = 1.0 / 64;
    static constexpr double phase_gain = 1.0 / 32;
    static constexpr double frequency_gain = phase_gain * phase_gain / 4;
    static constexpr double largest_agc_step = 0.1;

    static Complex turn(double small_rad) { return {1 - small_rad * small_rad / 2, small_rad}; }
    static Complex renormalised(Complex near_unit)
    {
        return near_unit * (1.5 - 0.5 * power_of(near_unit));
    }

    double d_magnitude = 1;
    Complex d_phasor = 1;
    Complex d_step = 1;
    double d_rotation_rad = 0;
    double d_levelled_energy = 0;
    std::uint64_t d_levelled_symbols = 0;
};

} // namespace gr::smccm
