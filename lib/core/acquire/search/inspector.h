// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/acquire/acquisition.h"
#include "search_log.h"
#include "survey.h"

namespace gr::smccm {

/// Takes one look for one code: scans it, examines the best cells, and gives the earliest signal
/// that is the wanted user's.
class Inspector
{
public:
    /// It keeps the references, and charges all its work to the budget.
    Inspector(const CodeSpace& space,
              const CodeStrategy& strategy,
              const ReceiverSettings& settings,
              WorkBudget& budget);

    struct Finding
    {
        std::optional<Lock> lock;
        bool had_candidates = false;
    };

    /// So many symbols are stored beyond the look's, and none before `earliest_chip` is wanted.
    Finding inspect(Survey& survey, const Look& look, int later_symbols, double earliest_chip);

    double price_ns(const Look& look) const { return d_search->price_ns(look); }
    const Acquisition& acquisition() const { return d_acquisition; }
    const SearchLog& log() const { return d_log; }

private:
    Finding scan(Survey& survey, const Sighting& sighting);
    std::optional<Lock> scan_by_correlator(const StoreView& view, const Sighting& sighting);
    std::optional<Lock> examine(const Acquisition& acquisition,
                                const StoreView& view,
                                Sighting sighting,
                                std::vector<Cell> cells);
    std::vector<Cell> logged(Scan scan, const Look& look);
    bool leaves_room_before(const Lock& lock, const Sighting& sighting) const;

    const CodeSpace& d_space;
    const CodeStrategy& d_strategy;
    const ReceiverSettings& d_settings;
    WorkBudget& d_budget;
    std::unique_ptr<Search> d_search;
    Acquisition d_acquisition;
    SearchLog d_log;
};

} // namespace gr::smccm
