// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lock_detector.h"

#include <gnuradio/smccm/core/receiver.h>

namespace gr::smccm {

/// What the outside has been told of one user's lock, and when the next report is due.
class LockLog
{
public:
    /// After so many more symbols, with the error power that they left.
    void count(int symbols, double error_power)
    {
        d_symbols += symbols;
        d_symbols_without_lock = d_locked ? 0 : d_symbols_without_lock + symbols;
        if (d_locked) {
            d_locked_symbols += symbols;
            d_locked_error += symbols * error_power;
        }
    }

    /// Takes the controller's word, and returns the event to report now, if any.
    std::optional<EventKind> follow(bool locked)
    {
        const bool changed = locked != d_locked;
        if (!changed && !(locked && d_symbols >= d_next_report)) {
            return std::nullopt;
        }
        d_locked = locked;
        d_locks += changed && locked ? 1 : 0;
        d_next_report = d_symbols + symbols_per_report;
        return !changed ? EventKind::status : locked ? EventKind::lock : EventKind::unlock;
    }

    void restart_wait() { d_symbols_without_lock = 0; }

    bool locked() const { return d_locked; }
    std::uint64_t symbols() const { return d_symbols; }
    std::uint64_t locks() const { return d_locks; }
    std::uint64_t symbols_without_lock() const { return d_symbols_without_lock; }

    std::optional<double> mean_sinr_db() const
    {
        return d_locked_symbols > 0 ? std::optional(sinr_db_from(d_locked_error / d_locked_symbols))
                                    : std::nullopt;
    }

private:
    static constexpr int symbols_per_report = 256;

    bool d_locked = false;
    std::uint64_t d_symbols = 0;
    std::uint64_t d_locks = 0;
    std::uint64_t d_next_report = 0;
    std::uint64_t d_symbols_without_lock = 0;
    double d_locked_symbols = 0;
    double d_locked_error = 0;
};

} // namespace gr::smccm
