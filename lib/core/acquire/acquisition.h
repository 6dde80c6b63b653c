// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blind_start.h"

namespace gr::smccm {

/// All that tracking needs to begin at a window.
struct Lock
{
    ChipRun run;
    Start start;
};

/// Turns a search's candidates into a lock: finds symbols there, settles carrier and timing on
/// them, and checks that they are the wanted user's.
class Acquisition
{
public:
    /// It keeps the first three references.
    Acquisition(const SampleStore& store,
                const CodeSpace& space,
                const CodeStrategy& strategy,
                int start_symbols,
                const ReceiverSettings& settings);

    /// How many symbols an attempt wants, and the fewest that it can do with.
    int symbols() const { return d_symbols; }
    int fewest_symbols() const { return d_strategy.fewest_start_symbols; }

    /// An attempt reads this far before its start and after its symbols.
    static int reach_chips(const WindowLayout& layout);

    /// Looks for a first window in [start, start + span_chips]; with no span, only at `start`.
    std::optional<Lock> attempt(double start, int span_chips, int symbols);

    /// Moves a lock to where the signal begins, though not before `earliest`.
    void find_beginning(Lock& lock, double earliest) const;

private:
    Matrix windows_at(const ChipRun& run, int symbols) const;
    std::optional<Lock> examine(const Cell& cell, bool may_move, int symbols) const;
    std::pair<double, double> settle_carrier(const Cell& cell, const Start& start) const;
    double settle_timing(ChipRun run, const Vector& decisions, double signal_power) const;

    const SampleStore& d_store;
    const CodeSpace& d_space;
    const CodeStrategy& d_strategy;
    Constellation d_constellation;
    BlindStarter d_starter;
    double d_max_offset_cycles;
    int d_symbols;
    std::unique_ptr<Search> d_search;
};

} // namespace gr::smccm
