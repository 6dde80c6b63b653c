// SPDX-License-Identifier: GPL-3.0-or-later
// Which cells of a dwell are verified, and on which symbols.
#include "correlator_search.h"
#include "scheduler.h"

namespace gr::smccm {
namespace {

/// Cells this near are the same signal.
constexpr double same_timing_chips = 1.25;

/// A rejected cell is tried again once it has grown by this ratio, and otherwise after a wait that
/// grows by the second at each failure, up to the third; or three times that if it was quiet.
constexpr float grown_ratio = 1.15F;
constexpr double wait_growth = 4;
constexpr double longest_wait_dwells = 32;

/// Strangers who come and go keep raising new cells, just over the threshold. Past so many of
/// those, each one that is verified in vain raises it by the second. benchmarks/worst_case.py and
/// channel.py judge them.
constexpr float free_vain_cells = 6;
constexpr float vain_cell_strength = 0.02F;

/// So many of the strongest cells may show where an orthogonal set's symbols begin. Each is tried
/// up to its neighbours.
constexpr int most_timed_cells = 12;
constexpr double cell_reach_chips = 0.25;
constexpr double cell_reach_cycles = 1.0 / 16;

} // namespace

bool Scheduler::is_same_timing(double chip, double other, double within_chips) const
{
    const double periods = (chip - other) / d_plan.period_chips;
    return d_plan.chips_for(std::abs(periods - std::floor(periods + 0.5))) <= within_chips;
}

void Scheduler::add_peaks(Search& search,
                          const SearchMap& map,
                          const Dwell& dwell,
                          bool is_faint,
                          std::vector<Cell>& cells) const
{
    Eigen::VectorXf strengths = map.strengths.rowwise().maxCoeff();
    const double paths_chips = (d_plan.settings.despreader.paths - 1) / 2.0;
    for (Eigen::Index row = 0; search.grid_chip && row < strengths.size(); ++row) {
        Eigen::Index column = 0;
        map.strengths.row(row).maxCoeff(&column);
        const double chip = map.chip_of(row) - map.slide_of(row, column) * dwell.symbols / 2;
        strengths[row] *=
            is_same_timing(chip, *search.grid_chip + paths_chips, paths_chips + 0.6) ? 1 : 0;
    }
    Eigen::Index row = 0;
    const float least = std::clamp(1 + vain_cell_strength * (search.vain_cells - free_vain_cells),
                                   1.0F, clear_strength);
    for (int peak = 0; peak < most_peaks() && strengths.maxCoeff(&row) > least; ++peak) {
        Eigen::Index column = 0;
        const float strength = map.strengths.row(row).maxCoeff(&column);
        const Cell cell{
            &search,  map.chip_of(row), map.cycles_of(column), map.slide_of(row, column),
            strength, is_faint};
        const auto forbids = [&](const Rejection& rejection) {
            return is_same_timing(cell.chip, rejection.chip, same_timing_chips) &&
                   dwell.first_chip < rejection.until_chip &&
                   cell.strength < grown_ratio * rejection.strength;
        };
        if (std::none_of(search.rejections.begin(), search.rejections.end(), forbids)) {
            cells.push_back(cell);
        }
        for (Eigen::Index other = 0; other < strengths.size(); ++other) {
            strengths[other] *=
                is_same_timing(map.chip_of(other), cell.chip, same_timing_chips) ? 0 : 1;
        }
    }
}

void Scheduler::reject(const Cell& cell, const Dwell& dwell, bool was_loud)
{
    const double dwell_chips =
        d_plan.chips_for(d_plan.dwell_symbols) / std::max(d_plan.search_share(), 1e-3);
    if (!d_plan.is_long && cell.strength > 0 && cell.strength < clear_strength) {
        ++cell.search->vain_cells;
    }
    auto& rejections = cell.search->rejections;
    int failures = 0;
    const auto is_replaced = [&](const Rejection& rejection) {
        const bool is_same = is_same_timing(cell.chip, rejection.chip, same_timing_chips);
        failures = is_same && cell.strength < grown_ratio * rejection.strength
                       ? std::max(failures, rejection.failures)
                       : failures;
        return is_same ||
               rejection.until_chip + longest_wait_dwells * dwell_chips < dwell.first_chip;
    };
    rejections.erase(std::remove_if(rejections.begin(), rejections.end(), is_replaced),
                     rejections.end());
    const int doubts = failures + (was_loud ? 0 : 2);
    const double wait_dwells =
        std::min(std::pow(wait_growth, doubts) - 1, (was_loud ? 1 : 3) * longest_wait_dwells);
    rejections.push_back({cell.chip, cell.strength, failures + 1, was_loud,
                          dwell.first_chip + std::max(1.0, wait_dwells * dwell_chips)});
}

Scheduler::Outcome Scheduler::examine(const Cell& cell, const Dwell& dwell)
{
    const Plan& plan = d_plans[cell.search->code];
    const Span& all = d_residual.span();
    const double period = plan.period_chips + cell.slide_chips;
    const double chip = cell.chip - cell.slide_chips * dwell.symbols / 2;
    // A cell that is faint, or has failed before, gets more symbols.
    const auto& rejections = cell.search->rejections;
    const bool is_retry =
        std::any_of(rejections.begin(), rejections.end(), [&](const Rejection& each) {
            return each.was_loud && is_same_timing(cell.chip, each.chip, same_timing_chips);
        });
    const double reach_back_chips = plan.chips_for(0.8 * plan.reach_back_symbols);
    const Span before = Span{dwell.first_chip - reach_back_chips, dwell.first_chip}.within(all);
    const bool reaches_back =
        (cell.is_faint || (is_retry && !plan.shares_residual)) &&
        !(before.size() > 1 && lull_share * power_in(before) > power_in(span_of(dwell)));
    const double earliest = std::max(
        all.first, dwell.first_chip - (reaches_back ? reach_back_chips : plan.period_chips));
    const double latest = std::min(all.end, span_of(dwell).end + plan.chips_for(2));
    Candidate candidate{chip - period * std::floor((chip - earliest) / period),
                        cell.cycles_per_symbol,
                        cell.slide_chips,
                        0,
                        {},
                        {}};
    candidate.symbols = static_cast<int>((latest - candidate.first_chip) / period);
    candidate.heard.resize(std::max(candidate.symbols, 0));
    for (int i = 0; i < candidate.symbols; ++i) {
        const double first = candidate.first_chip + i * period;
        candidate.heard[i] = d_residual.input().is_erased({first, first + period}) ? 0 : 1;
    }
    for (const Span& vacancy : d_tracker.vacancies(cell.search->code, {earliest, latest})) {
        const auto index_at = [&](double time_chips) {
            return std::llround((time_chips - candidate.first_chip) / period);
        };
        candidate.vacancies.push_back(
            Range{index_at(vacancy.first), index_at(vacancy.end)}.within({0, candidate.symbols}));
    }
    if (candidate.vacancies.empty()) {
        return Outcome::rejected;
    }
    d_budget.spend(verify_ns(plan, candidate.symbols));
    Finding finding = verify({&d_residual.store()}, plan, candidate);
    const Outcome failure = finding.is_early  ? Outcome::early
                            : finding.is_loud ? Outcome::rejected
                                              : Outcome::quiet;
    if (finding.is_early && !finding.seed && !plan.shares_residual &&
        finding.loud_from > 2L * plan.fewest_burst_symbols) {
        // It may hide a whole burst at about its own timing.
        candidate.symbols = static_cast<int>(finding.loud_from) - 1;
        for (Range& vacancy : candidate.vacancies) {
            vacancy = vacancy.within({0, candidate.symbols});
        }
        finding = verify({&d_residual.store()}, plan, candidate);
    }
    const std::optional<Seed> seed = std::exchange(finding.seed, std::nullopt);

    Finding& logged = cell.search->log.finding;
    if (finding.is_better_than(logged)) {
        logged = std::move(finding);
    }
    d_budget.spend(seed ? 2 * verify_ns(plan, candidate.symbols) : 0);
    return seed && d_tracker.add(cell.search->code, *seed) ? Outcome::found : failure;
}

/// Tries each code at the timing that was given, or that codes of an orthogonal set seem to share.
bool Scheduler::search_synchronous(const Dwell& dwell, const std::vector<Cell>& cells)
{
    const StoreView view{&d_residual.store()};
    const int symbols = dwell.symbols - 1;
    Correlation shared;
    for (int k = 0; d_plan.is_in_orthogonal_set && k < std::min(length_of(cells), most_timed_cells);
         ++k) {
        const Cell& cell = cells[k];
        const Correlation near = cleanest_correlation(view, d_plans[cell.search->code],
                                                      {cell.chip, cell.cycles_per_symbol}, symbols,
                                                      cell_reach_chips, cell_reach_cycles);
        shared = near.dispersion < shared.dispersion ? near : shared;
    }
    bool has_found = false;
    for (Search& search : d_searches) {
        // These cells have no strength.
        const auto is_rejected = [&](const Rejection& each) {
            return each.strength == 0 && dwell.first_chip < each.until_chip;
        };
        if (!(search.grid_chip || shared.is_clean()) ||
            d_tracker.vacancies(search.code, span_of(dwell)).empty() ||
            std::any_of(search.rejections.begin(), search.rejections.end(), is_rejected)) {
            continue;
        }
        const Plan& plan = d_plans[search.code];
        Correlation tried = shared;
        if (search.grid_chip) {
            const double periods =
                std::ceil((dwell.first_chip - *search.grid_chip) / plan.period_chips);
            tried = {*search.grid_chip + plan.chips_for(periods)};
        }
        const double reach_cycles =
            search.grid_chip ? plan.settings.max_offset_cycles_per_symbol : 0;
        const Correlation own = cleanest_correlation(view, plan, tried, symbols, 0, reach_cycles);
        const Cell cell{&search, own.first_chip, own.cycles_per_symbol, 0, 0, false};
        if (own.holds_user() && examine(cell, dwell) == Outcome::found) {
            search.grid_chip.reset();
            has_found = true;
        } else if (own.holds_user()) {
            reject(cell, dwell, true);
        }
    }
    return has_found;
}

} // namespace gr::smccm
