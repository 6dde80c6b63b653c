// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "constellation.h"

#include <algorithm>
#include <array>

namespace gr::smccm {

/// Estimates each symbol's carrier phase from its neighbours on both sides, by a straight line
/// through them. The symbol's own phase is left out, so noise never looks cleaner than it is.
class PhaseSmoother
{
public:
    /// Neighbours on each side. The narrowest is differential detection, from both directions.
    static constexpr std::array<int, 6> half_widths{1, 2, 4, 8, 16, 32};

    /// It allocates only for more phases than this.
    explicit PhaseSmoother(int capacity);

    /// Takes at least three unwrapped phases.
    void load(const double* phases_rad, int count);

    double estimate(int index, int half_width) const;

    /// The sum of the squared differences between phases and their estimates, over [first, end).
    double error_energy(int first, int end, int half_width) const;

private:
    // Sums of all phases before an index, relative to the first, as they are and times their index.
    std::vector<double> d_sums;
    std::vector<double> d_moments;
    double d_origin_rad = 0;
};

/// How far a soft symbol is turned from its decision. Under the size of a symbol the sine is the
/// better measure, as it trusts a faded output less.
inline double phase_error_rad(Sample symbol, const Constellation& constellation)
{
    const Sample residue = times(symbol, std::conj(constellation.nearest(symbol)));
    return residue.imag() / std::max(1.0F, std::sqrt(power_of(residue)));
}

/// The unwrapped phase of an output whose carrier is near `guess_rad`.
inline double measured_phase(Complex output, double guess_rad, const Constellation& constellation)
{
    return guess_rad +
           phase_error_rad(Sample(times(output, std::polar(1.0, -guess_rad))), constellation);
}

/// A second-order loop's gains, for a first guess at a carrier that is not steady.
struct PhaseFollower
{
    double phase_gain;
    double frequency_gain;

    /// Writes the measured phase of each output, starting from a guess for the first.
    void run(const Complex* outputs,
             int count,
             const Constellation& constellation,
             double phase_rad,
             double rotation_rad,
             double* phases_rad) const;
};

/// The first holds at the lock threshold. The second rides out a step of 0.06 of the symbol rate.
constexpr std::array<PhaseFollower, 2> phase_followers{{{0.25, 0.02}, {0.8, 0.25}}};

} // namespace gr::smccm
