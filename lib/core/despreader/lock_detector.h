// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>

#include <algorithm>
#include <cmath>

namespace gr::smccm {

/// Mean squared distances from output to decision. Gaussian noise at its best gain gives 0.68
/// with BPSK, 0.36 with QPSK and 0.25 with 8PSK.
struct LockLevels
{
    double gain;         ///< lock below this
    double lose_slowly;  ///< unlock if the long average exceeds this
    double lose_at_once; ///< or the short one this
};

inline LockLevels lock_levels(Modulation modulation)
{
    switch (modulation) {
    case Modulation::bpsk:
        return {0.40, 0.52, 0.75};
    case Modulation::qpsk:
        return {0.20, 0.28, 0.45};
    default:
        return {0.11, 0.17, 0.30};
    }
}

/// Watches the distance between outputs and decisions.
class LockDetector
{
public:
    /// Keeps a few wild symbols from outweighing hundreds of good ones.
    static constexpr double error_power_cap = 2;

    explicit LockDetector(Modulation modulation) : d_levels(lock_levels(modulation)) {}

    void restart(bool locked, double error_power)
    {
        d_locked = locked;
        d_latest = d_short_average = d_long_average = d_calm = error_power;
    }

    /// Takes the mean over eight symbols.
    void observe(double error_power)
    {
        d_latest = error_power;
        d_short_average += (error_power - d_short_average) / 4;
        d_long_average += (error_power - d_long_average) / 16;
        d_calm = std::min(d_long_average, d_calm * 1.03 + 1e-9);
        d_locked = d_locked && d_short_average < d_levels.lose_at_once &&
                   d_long_average < d_levels.lose_slowly;
    }

    bool locked() const { return d_locked; }
    bool clean() const { return std::max(d_short_average, d_long_average) < d_levels.gain; }

    /// The last few symbols were far worse than those before.
    bool jolted() const { return d_latest > 2.5 * d_long_average; }

    /// Errors are well above their calm level, as after a user has entered.
    bool disturbed() const { return d_short_average > 1.7 * d_calm; }

    /// Whether decisions are mostly right.
    bool decisions_hold() const
    {
        return d_locked && !(disturbed() && d_short_average > d_levels.gain);
    }

    /// Whether decisions have been so poor that the filter could be drawn to another user, which
    /// the constraint cannot prevent once the wanted one has gone.
    bool doubtful() const
    {
        constexpr double one_lost_symbol = 0.1; // SG can change users within three symbols
        return d_short_average > (disturbed() ? 0.5 : 1) * d_levels.gain ||
               (jolted() && d_latest > one_lost_symbol);
    }

    bool noisy() const { return d_calm > d_levels.gain / 2; }
    double calm_error_power() const { return d_calm; }

    double error_power() const { return d_long_average; }

private:
    LockLevels d_levels;
    bool d_locked = false;
    double d_latest = 1;
    double d_short_average = 1;
    double d_long_average = 1;
    double d_calm = 1; // follows the long average down at once, and up slowly
};

/// For an output at its least-squares gain.
inline double sinr_db_from(double error_power)
{
    return 10 * std::log10(std::clamp(1 / std::max(error_power, 1e-12) - 1, 1e-3, 1e12));
}

} // namespace gr::smccm
