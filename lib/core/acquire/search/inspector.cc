// SPDX-License-Identifier: GPL-3.0-or-later
#include "inspector.h"

namespace gr::smccm {
namespace {

constexpr int most_failed_candidates = 3;
constexpr int most_candidates = 8;

/// Cells closer than this to one that was examined are the same signal.
constexpr double candidate_spacing_chips = 2;

/// Of two signals, the earlier; of two readings of one, that which fits the code better.
bool is_preferred(const Lock& lock, const Lock& other, int period_chips)
{
    const auto middle = [&](const Lock& each) {
        return each.run.start + each.start.statistics.windows * (period_chips / 2.0);
    };
    if (middle(lock) < other.run.start || middle(other) < lock.run.start) {
        return lock.run.start < other.run.start;
    }
    return lock.start.identity.misfit < other.start.identity.misfit;
}

} // namespace

Inspector::Inspector(const CodeSpace& space,
                     const CodeStrategy& strategy,
                     const ReceiverSettings& settings,
                     WorkBudget& budget)
    : d_space(space),
      d_strategy(strategy),
      d_settings(settings),
      d_budget(budget),
      d_search(strategy.make_search(space.code(), settings)),
      d_acquisition(space, strategy, settings)
{
}

Inspector::Finding
Inspector::inspect(Survey& survey, const Look& look, int later_symbols, double earliest_chip)
{
    Sighting sighting{{}, look, later_symbols, earliest_chip};
    Finding finding = scan(survey, sighting);
    // A cell shows only its strongest signal, and so may hide an earlier burst.
    while (finding.lock && leaves_room_before(*finding.lock, sighting)) {
        sighting.look.symbols = std::min(
            sighting.look.symbols - 1,
            static_cast<int>((finding.lock->run.start - look.start) / d_space.period_chips()) - 1);
        std::optional<Lock> earlier = scan(survey, sighting).lock;
        if (!earlier) {
            break;
        }
        finding.lock = std::move(earlier);
    }
    return finding;
}

/// For another burst. An onset look has had others before it.
bool Inspector::leaves_room_before(const Lock& lock, const Sighting& sighting) const
{
    return sighting.look.new_symbols == 0 &&
           lock.run.start > std::max(sighting.earliest_chip, sighting.look.start) +
                                1.0 * d_strategy.fewest_burst_symbols * d_space.period_chips();
}

Inspector::Finding Inspector::scan(Survey& survey, const Sighting& sighting)
{
    const Look& look = sighting.look;
    Finding finding;
    if (look.symbols >= d_strategy.fewest_look_symbols) {
        d_budget.spend(d_search->price_ns(look));
        const std::vector<Cell> cells =
            logged(d_search->scan(survey.measure(*d_search, look), look), look);
        finding = {examine(d_acquisition, survey.view(), sighting, cells), !cells.empty()};
    }
    if (!finding.lock && d_strategy.whitens && look.symbols < d_strategy.fewest_start_symbols &&
        look.symbols >= d_strategy.fewest_burst_symbols) {
        finding.lock = scan_by_correlator(survey.view(), sighting);
    }
    return finding;
}

std::vector<Cell> Inspector::logged(Scan scan, const Look& look)
{
    d_log.add(look, std::move(scan.map));
    return std::move(scan.cells);
}

/// For a look that is too short to whiten.
std::optional<Lock> Inspector::scan_by_correlator(const StoreView& view, const Sighting& sighting)
{
    const CodeStrategy strategy = rake_strategy_for(d_space.layout());
    const auto search = strategy.make_search(d_space.code(), d_settings);
    d_budget.spend(search->price_ns(sighting.look));
    return examine(
        {d_space, strategy, d_settings}, view, sighting,
        logged(search->scan(*search->measure(view, sighting.look), sighting.look), sighting.look));
}

/// Tries the strongest cells, until no better or earlier signal is to be expected.
std::optional<Lock> Inspector::examine(const Acquisition& acquisition,
                                       const StoreView& view,
                                       Sighting sighting,
                                       std::vector<Cell> cells)
{
    const int period = d_space.period_chips();
    std::optional<Lock> chosen;
    for (int tried = 0, failed = 0;
         tried < most_candidates && failed < most_failed_candidates && !cells.empty(); ++tried) {
        sighting.cell = strongest_of(cells);
        auto lock = acquisition.examine(view, sighting, d_budget, &d_log);
        const bool is_close = lock && lock->start.identity.is_close();
        failed += is_close ? 0 : 1;
        if (lock && (!chosen || is_preferred(*lock, *chosen, period))) {
            chosen = std::move(lock);
        }
        if (chosen && chosen->start.identity.is_close() && !leaves_room_before(*chosen, sighting)) {
            break;
        }
        const double spacing_chips =
            std::max(is_close ? d_space.paths() - 1.0 : 0, candidate_spacing_chips);
        const auto is_neighbour = [&](const Cell& cell) {
            return std::abs(std::remainder(cell.start - sighting.cell.start, period)) <
                   spacing_chips;
        };
        cells.erase(std::remove_if(cells.begin(), cells.end(), is_neighbour), cells.end());
    }
    return chosen;
}

} // namespace gr::smccm
