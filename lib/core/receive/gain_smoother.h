// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/phase_smoother.h"
#include "synchronizer.h"

#include <climits>

namespace gr::smccm {

/// A symbol that waits for those after it.
struct HeldSymbol
{
    FirstPass passed;
    Complex filtered; ///< before any gain
    double magnitude; ///< of the gain
    double phase_rad; ///< measured on this symbol, and unwrapped

    Sample symbol; ///< with the carrier as estimated from both sides
    float error_power;
    float carrier_rad; ///< that estimate
};

/// Gives held symbols their carrier phase and level from both sides, which halves the gain loop's
/// noise and has none of its lag. It never allocates.
class GainSmoother
{
public:
    /// It looks at so many symbols on either side of those that it is asked for.
    static constexpr int history_symbols = 32;
    static constexpr int lookahead_symbols = 24;

    GainSmoother(Constellation constellation, int most_symbols);

    void start();

    /// Appends a symbol as the filter loop left it.
    void append(std::vector<HeldSymbol>& held, const FirstPass& passed);

    /// Sets `symbol` and `error_power` from `first` to `end`. Those before `first` have gone out,
    /// and those from `known_end` on are not looked at.
    void smooth(std::vector<HeldSymbol>& held,
                int first,
                int end,
                double baseline_error_power,
                int known_end = INT_MAX);

    /// After the held phases were measured anew: the gain loop's next one stands for this.
    void expect(double phase_rad)
    {
        d_track_rad = phase_rad;
        d_loop_rad = NAN;
    }

private:
    struct Choice
    {
        int half_width;
        double error_energy;
    };

    Choice choose(int first, int end, bool learns);
    void move_level_step(std::vector<HeldSymbol>& held) const;

    Constellation d_constellation;
    PhaseSmoother d_smoother;
    std::array<double, PhaseSmoother::half_widths.size()> d_usual_errors{};
    double d_loop_rad = NAN; // the gain loop's phase on the last symbol
    double d_track_rad = 0;  // the same, unwrapped, and less the steps that it has slipped by
    std::vector<double> d_phases_rad;
    std::vector<double> d_followed_rad;
    std::vector<Complex> d_outputs;
};

} // namespace gr::smccm
