// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/despreader/loop.h"
#include "search.h"

namespace gr::smccm {

/// All that tracking needs to begin at a window.
struct Lock
{
    ChipRun run;
    Start start;
    int symbols_before = 0; ///< how far `run` was moved back; negative if forward
};

/// Turns a search's candidates into a lock: finds symbols there, settles carrier and timing on
/// them, and checks that they ride on the wanted code.
class Acquisition
{
public:
    Acquisition(const FrontEnd& front_end,
                const Despreader::Loop& loop,
                const ReceiverSettings& settings);

    /// How many symbols an attempt wants, and the fewest that it can do with.
    int symbols() const { return d_symbols; }
    int fewest_symbols() const;

    /// An attempt reads this far before its start and after its symbols.
    int reach_chips() const;

    /// Looks for a first window in [start, start + span_chips]; with no span, only at `start`.
    std::optional<Lock> attempt(double start, int span_chips, int symbols);

    /// Moves a lock to where the signal begins, though not before `earliest`.
    void find_beginning(Lock& lock, double earliest) const;

private:
    Matrix windows_at(const ChipRun& run, int symbols) const;
    std::optional<Lock> examine(const Cell& cell, bool may_move, int symbols) const;
    std::pair<double, double> settle_carrier(const Cell& cell, const Start& start) const;
    double settle_timing(ChipRun run, const Vector& decisions, double signal_power) const;

    const FrontEnd& d_front_end;
    const Despreader::Loop& d_loop;
    StartOptions d_options;
    double d_max_offset_cycles;
    int d_symbols;
    std::unique_ptr<Search> d_search;
};

} // namespace gr::smccm
