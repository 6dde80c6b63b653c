// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/constellation.h"
#include "sinr.h"

#include <gnuradio/smccm/core/receiver.h>

namespace gr::smccm {

/// What the outside has been told of one user's lock, how good the symbols were that it got, and
/// when the next report is due.
class LockLog
{
public:
    explicit LockLog(Constellation constellation) : d_constellation(constellation) {}

    /// For each symbol put out.
    void count(Sample symbol)
    {
        ++d_symbols;
        if (d_locked) {
            const Sample decision = d_constellation.nearest(symbol);
            const Moments now{times(symbol, std::conj(decision)).real(), power_of(symbol)};
            d_recent.blend(now, 1 / recent_symbols);
            d_overall.blend(now, 1 / ++d_locked_symbols);
        }
    }

    /// Takes whether the next symbol is in lock, and returns the event to report before it, if any.
    /// A new lock's symbols are expected to have this error.
    std::optional<EventKind> follow(bool locked, double error_power)
    {
        const bool changed = locked != d_locked;
        if (!changed && !(locked && d_symbols >= d_next_report)) {
            return std::nullopt;
        }
        d_locked = locked;
        if (changed && locked) {
            ++d_locks;
            d_recent = {1 - error_power, 1 - error_power};
        }
        d_next_report = d_symbols + symbols_per_report;
        return !changed ? EventKind::status : locked ? EventKind::lock : EventKind::unlock;
    }

    bool locked() const { return d_locked; }
    std::uint64_t symbols() const { return d_symbols; }
    std::uint64_t locks() const { return d_locks; }

    double sinr_db() const { return sinr_db_of(d_recent); }
    std::optional<double> mean_sinr_db() const
    {
        return d_locked_symbols > 0 ? std::optional(sinr_db_of(d_overall)) : std::nullopt;
    }

private:
    static constexpr int symbols_per_report = 256;
    static constexpr double recent_symbols = 128;

    /// Means of a symbol's part along its decision, and of its power.
    struct Moments
    {
        double along = 0;
        double power = 0;

        void blend(const Moments& now, double weight)
        {
            along += weight * (now.along - along);
            power += weight * (now.power - power);
        }
    };

    double sinr_db_of(const Moments& moments) const
    {
        const double error_power =
            moments.power > 0 ? 1 - moments.along * moments.along / moments.power : 1;
        return decided_sinr_db(error_power, d_constellation.modulation());
    }

    Constellation d_constellation;
    bool d_locked = false;
    std::uint64_t d_symbols = 0;
    std::uint64_t d_locks = 0;
    std::uint64_t d_next_report = 0;
    double d_locked_symbols = 0;
    Moments d_recent;
    Moments d_overall;
};

} // namespace gr::smccm
