// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blind_start.h"
#include "search/search_log.h"
#include "work_budget.h"

namespace gr::smccm {

/// All that tracking needs to begin at a window.
struct Lock
{
    ChipRun run;
    Start start;
};

/// A cell that a look has found, and what else may be used to examine it.
struct Sighting
{
    Cell cell;
    Look look;
    int later_symbols;    ///< that are stored beyond the look's
    double earliest_chip; ///< symbols before this are not wanted
};

/// How poor a window start is, by what a probe reads there.
double timing_cost(const ChannelProbe::Reading& reading, int paths);

/// Turns a search's candidate into a lock: finds when the user is on and its symbols there, settles
/// carrier and timing on them, and checks that they are the wanted user's.
class Acquisition
{
public:
    /// It keeps the first two references. Symbols may have `most_error_power`, or unset what a lock
    /// allows.
    Acquisition(const CodeSpace& space,
                const CodeStrategy& strategy,
                const ReceiverSettings& settings,
                std::optional<double> most_error_power = std::nullopt);

    /// It reads this far before a look's start and after its symbols.
    static int reach_chips(const WindowLayout& layout);

    std::optional<Lock> examine(const StoreView& view,
                                const Sighting& sighting,
                                WorkBudget& budget,
                                SearchLog* log = nullptr) const;

    /// The same for a user whose timing, carrier, decisions and power are known. So many windows
    /// before them are without it.
    std::optional<Lock> confirm(const StoreView& view,
                                const ChipRun& run,
                                const Vector& decisions,
                                double signal_power,
                                int silent_windows) const;

    /// Moves a lock to where the signal begins, though not before `earliest`.
    void find_beginning(const StoreView& view, Lock& lock, double earliest) const;

private:
    /// A candidate's windows, as they are being moved onto its symbols.
    struct Candidate
    {
        const StoreView& view;
        ChipRun run;
        int symbols;
        Presence presence;
    };

    Matrix windows_at(const StoreView& view, const ChipRun& run, int symbols) const;
    BlindStarter starter_for(const CodeSpace& space) const;
    std::optional<Lock>
    settle(Candidate candidate, const Start& first, bool may_move, WorkBudget& budget) const;
    std::optional<Lock> lock_on(const Candidate& candidate,
                                const CodeSpace& space,
                                const Vector& decisions,
                                std::optional<double> signal_power = std::nullopt) const;
    std::pair<double, double> settle_carrier(double cycles_per_symbol, const Start& start) const;
    double settle_timing(Candidate candidate,
                         const CodeSpace& space,
                         const Vector& decisions,
                         double signal_power) const;

    const CodeSpace& d_space;
    const CodeStrategy& d_strategy;
    Constellation d_constellation;
    double d_false_alarm;
    double d_max_offset_cycles;
    double d_most_error_power;
};

} // namespace gr::smccm
