// SPDX-License-Identifier: GPL-3.0-or-later
// Which dwells are searched, and in what order their cells are.
#include "scheduler.h"

#include "core/signal/strong_subspace.h"

namespace gr::smccm {
namespace {

/// The budget for each chip of signal and each antenna, and more for each further code. It covers
/// 32-symbol bursts back to back, and can be saved up over so many dwells.
constexpr double budget_ns_per_chip = 2000;
constexpr double code_ns_per_chip = 200;
constexpr int reserve_dwells = 16;

/// A long code's dwells follow each other if their scans cost less than the first, which covers
/// five carriers. Otherwise they wait for a rise in power, or are spaced to cost the second.
constexpr double joined_ns_per_chip = 35;
constexpr double routine_ns_per_chip = 10;
constexpr double rise_deviations = 5;
/// The first of every so many still follow each other, so that a faint user adds up over them.
constexpr int routine_cycle_dwells = 16;

/// A dwell may have as many failures as a code has candidates, and one more for every so many
/// codes.
constexpr int codes_per_failure = 3;

/// Doubtful cells that held no user are forgotten over about so many dwells.
constexpr float vain_memory_dwells = 64;

/// A whole channel is found a few users at a time.
constexpr int most_passes = 24;

} // namespace

std::shared_ptr<const Measurement> MeasurementCache::get(const Detector& detector,
                                                         int period_chips,
                                                         const StoreView& view,
                                                         const Dwell& dwell)
{
    const std::lock_guard guard(d_mutex);
    for (const auto& [period, made_for, measured] : d_entries) {
        if (period == period_chips && made_for == dwell) {
            return measured;
        }
    }
    return std::get<2>(d_entries.emplace_back(
        period_chips, dwell, std::make_shared<Measurement>(detector.measure(view, dwell))));
}

Scheduler::Scheduler(const std::deque<Plan>& plans,
                     const std::vector<int>& codes,
                     const Residual& residual,
                     Tracker& tracker,
                     MeasurementCache& cache)
    : d_plan(plans[codes[0]]),
      d_plans(plans),
      d_residual(residual),
      d_tracker(tracker),
      d_cache(cache),
      d_dwell_symbols(d_plan.dwell_symbols)
{
    for (const int code : codes) {
        d_searches.push_back(
            {code,
             (d_plan.is_long ? make_correlator_detector : make_capon_detector)(plans[code]),
             {},
             {},
             {},
             {}});
    }
}

const SearchLog* Scheduler::log(int code) const
{
    const auto found = std::find_if(d_searches.begin(), d_searches.end(),
                                    [&](const Search& each) { return each.code == code; });
    return found == d_searches.end() ? nullptr : &found->log;
}

void Scheduler::restart(double chip, std::optional<double> grid_chip)
{
    d_first_chip = d_next_chip = d_routine_chip = std::floor(chip);
    d_vain_dwells = d_routine_dwells = 0;
    d_dwell_symbols = d_plan.dwell_symbols;
    for (Search& search : d_searches) {
        search.grid_chip = grid_chip;
        search.rejections.clear();
    }
}

Span Scheduler::span_of(const Dwell& dwell) const
{
    return {dwell.first_chip, dwell.first_chip + d_plan.chips_for(dwell.symbols)};
}

void Scheduler::advance()
{
    const double frontier = d_residual.span().end;
    const double rate_ns = d_plan.search_share() * d_plan.antennas *
                           (budget_ns_per_chip + code_ns_per_chip * (length_of(d_searches) - 1));
    d_budget.earn(rate_ns * std::max(0.0, frontier - std::exchange(d_earned_until, frontier)),
                  rate_ns * d_plan.chips_for(reserve_dwells * d_plan.dwell_symbols));

    const double end =
        frontier - (d_residual.is_closed() ? 0 : d_plan.chips_for(d_plan.search_lag_symbols));
    for (Dwell dwell{d_next_chip, d_dwell_symbols}; span_of(dwell).end <= end;
         dwell = {d_next_chip, d_dwell_symbols}) {
        d_strong_rank = 0;
        if (is_worth_its_price(dwell)) {
            d_vain_dwells =
                search_with_lull(dwell) || !d_tracker.is_empty() ? 0 : d_vain_dwells + 1;
        }
        plan_after(dwell);
    }
    if (d_residual.is_closed()) {
        const int all = static_cast<int>((end - d_first_chip) / d_plan.period_chips);
        const int symbols = std::min(all, d_dwell_symbols);
        const Dwell last{d_first_chip + d_plan.chips_for(all - symbols), symbols};
        if (symbols >= d_plan.fewest_burst_symbols && is_worth_its_price(last)) {
            search_with_lull(last);
        }
    }
}

/// A dwell that strong users fill too much of is not scanned, but made again at twice the length.
void Scheduler::plan_after(const Dwell& dwell)
{
    if (is_too_short(dwell)) {
        d_dwell_symbols *= 2;
        d_routine_chip = -HUGE_VAL;
        return;
    }
    d_next_chip += d_plan.chips_for(hop_symbols(dwell));
    for (Search& search : d_searches) {
        search.vain_cells -= search.vain_cells / vain_memory_dwells;
    }
    if (!is_crowded(d_strong_rank, dwell.symbols / 2)) {
        d_dwell_symbols = std::max(d_plan.dwell_symbols, dwell.symbols / 2);
    }
}

bool Scheduler::is_too_short(const Dwell& dwell) const
{
    return is_crowded(d_strong_rank, dwell.symbols) &&
           dwell.symbols < d_plan.longest_dwell_symbols && !d_residual.is_closed();
}

int Scheduler::hop_symbols(const Dwell& dwell) const
{
    return d_plan.hop_symbols + std::max(0, dwell.symbols - d_plan.dwell_symbols);
}

bool Scheduler::is_vacant(const Dwell& dwell) const
{
    return std::any_of(d_searches.begin(), d_searches.end(), [&](const Search& search) {
        return !d_tracker.vacancies(search.code, span_of(dwell)).empty();
    });
}

bool Scheduler::is_worth_its_price(const Dwell& dwell)
{
    if (!is_vacant(dwell) || !d_budget.has_credit()) {
        d_routine_chip = -HUGE_VAL;
        return false;
    }
    const Detector& detector = *d_searches[0].detector;
    const double share = d_plan.search_share() * d_plan.antennas;
    const double price_ns = (detector.measure_ns(dwell) + detector.scan_ns(dwell)) / share;
    if (!d_plan.is_long || detector.scan_ns(dwell) <
                               joined_ns_per_chip * share * d_plan.chips_for(hop_symbols(dwell))) {
        return true;
    }
    const float power = power_in(span_of(dwell));
    const bool has_risen = power > std::exchange(d_last_power, power) *
                                       (1 + rise_deviations * std::sqrt(2 / span_of(dwell).size()));
    if (!has_risen && dwell.first_chip < d_routine_chip) {
        return false;
    }
    const bool is_gathering =
        d_routine_dwells++ % routine_cycle_dwells < MapHistory::most_dwells - 1;
    d_routine_chip = is_gathering || (has_risen && d_routine_chip > d_first_chip)
                         ? dwell.first_chip
                         : dwell.first_chip + price_ns / routine_ns_per_chip;
    return true;
}

float Scheduler::power_in(const Span& span) const
{
    const int rate = d_residual.samples_per_chip();
    const auto count = static_cast<int>(rate * span.size());
    return energy_of(d_residual.store().samples(std::llround(rate * span.first), count),
                     count * d_plan.antennas) /
           static_cast<float>(count);
}

/// The longest part that is far quieter than the whole, less the reach of its windows.
Dwell Scheduler::lull_in(const Dwell& dwell) const
{
    const float most = lull_share * power_in(span_of(dwell));
    Range longest;
    Range run;
    for (int symbol = 0; symbol < dwell.symbols; ++symbol) {
        const double chip = dwell.first_chip + d_plan.chips_for(symbol);
        const bool is_quiet = power_in({chip, chip + d_plan.period_chips}) < most;
        run = is_quiet ? run.joined({symbol, symbol + 1}) : Range{};
        longest = run.size() > longest.size() ? run : longest;
    }
    longest = {longest.first + 2, longest.end - 3};
    return {dwell.first_chip + d_plan.chips_for(static_cast<double>(longest.first)),
            length_of(longest)};
}

/// A loud burst sets the loading of its whole dwell, which would hide a user who comes just before
/// or after it. A long code's detector levels each period instead.
bool Scheduler::search_with_lull(const Dwell& dwell)
{
    d_tracker.exchange();
    const Dwell lull = d_plan.is_long ? Dwell{} : lull_in(dwell);
    const bool has_found = lull.symbols >= d_plan.fewest_burst_symbols && search(lull);
    return search(dwell) || has_found;
}

/// Strongest first, and each in what those before it have left. True if any became a track.
bool Scheduler::search(const Dwell& dwell)
{
    const int most_failures = most_peaks() + length_of(d_searches) / codes_per_failure;
    bool has_found = false;
    for (int pass = 0; pass < most_passes && d_budget.has_credit(); ++pass) {
        int found = 0;
        int failures = 0;
        bool has_early = false;
        std::vector<const Search*> served;
        std::vector<Cell> cells = scan(dwell);
        if (pass == 0 && !d_plan.is_long && search_synchronous(dwell, cells)) {
            ++found;
            cells.clear();
        }
        for (const Cell& cell : cells) {
            // After a find, the other cells are out of date.
            // And a newcomer who cannot be subtracted yet shows a little in every cell.
            if ((has_early && cell.strength < clear_strength) ||
                failures >= (found > 0 ? most_peaks() : most_failures) || !d_budget.has_credit()) {
                break;
            }
            if (std::find(served.begin(), served.end(), cell.search) != served.end()) {
                continue;
            }
            const Outcome outcome = examine(cell, dwell);
            if (outcome == Outcome::found) {
                ++found;
                served.push_back(cell.search);
                cell.search->rejections.clear();
                cell.search->grid_chip.reset();
            } else {
                // In a crowd every cell is loud, and the next may do. A quiet one ends that hope.
                failures += outcome == Outcome::quiet ? most_failures / most_peaks() : 1;
                has_early = has_early || (outcome == Outcome::early && d_plan.shares_residual &&
                                          !d_residual.is_closed());
                if (found == 0 && outcome != Outcome::early) {
                    reject(cell, dwell, outcome == Outcome::rejected);
                }
            }
        }
        if (found == 0) {
            break;
        }
        has_found = true;
        // What stood out may have failed only for those who are now gone.
        for (Search& each : d_searches) {
            const auto was_clear = [](const Rejection& rejection) {
                return rejection.strength > clear_strength;
            };
            each.rejections.erase(
                std::remove_if(each.rejections.begin(), each.rejections.end(), was_clear),
                each.rejections.end());
        }
        d_tracker.settle_around({dwell.first_chip - d_plan.chips_for(d_plan.reach_back_symbols),
                                 d_residual.span().end});
        if (d_plan.is_long && !d_plan.shares_residual) {
            d_routine_chip = -HUGE_VAL;
        }
    }
    return has_found;
}

std::vector<Scheduler::Cell> Scheduler::scan(const Dwell& dwell)
{
    std::vector<Cell> cells;
    std::shared_ptr<const Measurement> measured;
    const StoreView view{&d_residual.store()};
    for (Search& search : d_searches) {
        if (d_tracker.vacancies(search.code, span_of(dwell)).empty()) {
            continue;
        }
        const Detector& detector = *search.detector;
        if (!measured) {
            d_budget.spend(detector.measure_ns(dwell));
            measured = d_residual.is_untouched_from(dwell.first_chip - d_plan.overhang_chips())
                           ? d_cache.get(detector, d_plan.period_chips, view, dwell)
                           : std::make_shared<Measurement>(detector.measure(view, dwell));
        }
        d_strong_rank = measured->strong_rank;
        if (measured->values.size() == 0 || is_too_short(dwell)) {
            break;
        }
        d_budget.spend(detector.scan_ns(dwell));
        SearchMap map = detector.scan(*measured, dwell);
        const float best = map.best();
        const std::size_t before = cells.size();
        if (best > 1) {
            add_peaks(search, map, dwell, false, cells);
        }
        if (d_plan.is_long) {
            const SearchMap sum = search.history.add(map, d_plan, dwell, hop_symbols(dwell));
            if (cells.size() == before && sum.best() > 1) {
                add_peaks(search, sum, dwell, true, cells);
            }
        }
        if (best > search.log.map.best()) {
            search.log.map = std::move(map);
        }
    }
    std::stable_sort(cells.begin(), cells.end(),
                     [](const Cell& a, const Cell& b) { return a.strength > b.strength; });
    return cells;
}

} // namespace gr::smccm
