// SPDX-License-Identifier: GPL-3.0-or-later
#include "searcher.h"

namespace gr::smccm {
namespace {

/// The default budget for each chip of signal. It covers 32-symbol bursts back to back.
constexpr double budget_ns_per_chip = 2000;
/// It can be saved up over so many blocks.
constexpr int reserve_blocks = 32;

/// Routine looks, which no change has called for, are spaced to cost this, but no further apart
/// than the second.
constexpr double routine_ns_per_chip = 10;
constexpr double longest_routine_blocks = 128;

/// A look whose candidates all failed is repeated so often, on later symbols.
constexpr int most_retries = 4;

std::int64_t rounded_up(std::int64_t value, std::int64_t multiple)
{
    return (value + multiple - 1) / multiple * multiple;
}

} // namespace

Searcher::Searcher(const CodeSpace& space,
                   const CodeStrategy& strategy,
                   const BlockGrid& grid,
                   const ReceiverSettings& settings)
    : d_strategy(strategy),
      d_settings(settings),
      d_grid(grid),
      d_inspector(space, strategy, settings, d_budget)
{
}

BlockGrid Searcher::grid_for(double first_chip,
                             const WindowLayout& layout,
                             const CodeStrategy& strategy,
                             int start_symbols)
{
    const int look_symbols = strategy.starts_per_search * start_symbols;
    return {first_chip, layout.period_chips,
            std::max(1, (look_symbols + look_blocks - 1) / look_blocks)};
}

std::int64_t Searcher::history_chips(const BlockGrid& grid)
{
    return (ChangeDetector::history_blocks + look_blocks + 2L) * grid.block_symbols *
           grid.period_chips;
}

void Searcher::start(double chip, bool continuous)
{
    follow(chip);
    if (!continuous) {
        d_floor_chip = std::max(d_floor_chip, chip);
    }
    d_first_block =
        std::max(oldest_block(), static_cast<std::int64_t>(std::floor(d_grid.block_at(chip))));
    d_block = d_first_block;
    d_steady_end_block = d_first_block + look_blocks;
    d_retries = 0;
    d_looked_until_block = d_first_block;
    d_phase = d_first_block - oldest_block() < ChangeDetector::fewest_background_blocks
                  ? Phase::opening
                  : Phase::watching;
    // Until it has a past, the change detector would miss a slow rise.
    d_expected_until_block =
        d_phase == Phase::opening && d_strategy.whitens ? d_steady_end_block + 1 : 0;
}

void Searcher::skip_next_look()
{
    if (d_phase == Phase::watching) {
        plan_steady_look({0, d_grid.period_chips - 1, look_blocks * d_grid.block_symbols},
                         d_first_block);
    }
}

void Searcher::follow(double chip)
{
    const double block = std::floor(d_grid.block_at(chip)) - ChangeDetector::history_blocks;
    d_floor_chip = std::max(d_floor_chip, d_grid.chip_of(static_cast<std::int64_t>(block)));
}

std::int64_t Searcher::oldest_block() const
{
    return static_cast<std::int64_t>(
        std::max(0.0, std::ceil(d_grid.block_at(d_floor_chip) - 1e-6)));
}

double Searcher::budget_share() const
{
    return d_settings.search_budget * work_share(d_settings.despreader);
}

void Searcher::earn_until(std::int64_t block)
{
    const double block_ns =
        budget_share() * budget_ns_per_chip * d_grid.block_symbols * d_grid.period_chips;
    const std::int64_t blocks = std::max<std::int64_t>(0, block - d_earned_until_block);
    d_budget.earn(static_cast<double>(blocks) * block_ns, reserve_blocks * block_ns);
    d_earned_until_block += blocks;
}

bool Searcher::can_step(const Supply& supply) const
{
    const int wanted_blocks =
        d_phase == Phase::opening ? look_blocks : 1 + (d_strategy.whitens ? later_blocks : 0);
    return d_phase != Phase::done &&
           (supply.ended || (d_block + wanted_blocks) * d_grid.block_symbols <= supply.symbols);
}

std::optional<Lock> Searcher::step(Survey& survey, const Supply& supply, int span_chips)
{
    earn_until(d_block);
    d_planned_share = std::min(d_planned_share, budget_share());
    if (d_phase == Phase::opening) {
        return open(survey, supply, span_chips);
    }
    const bool whole = (d_block + 1) * d_grid.block_symbols <= supply.symbols;
    return whole ? watch(survey, supply, span_chips) : close(survey, supply, span_chips);
}

std::optional<Lock> Searcher::open(Survey& survey, const Supply& supply, int span_chips)
{
    d_phase = Phase::watching;
    d_block = oldest_block() + ChangeDetector::fewest_background_blocks;
    if (!d_budget.has_credit()) {
        return std::nullopt;
    }
    const std::int64_t end_symbol = d_steady_end_block * d_grid.block_symbols;
    if (end_symbol > supply.symbols) {
        d_steady_end_block = INT64_MAX;
        return look_steadily(survey, supply.symbols, span_chips);
    }
    return look_steadily(survey, end_symbol, span_chips);
}

std::optional<Lock> Searcher::watch(Survey& survey, const Supply& supply, int span_chips)
{
    const std::int64_t block = d_block++;
    follow(d_grid.chip_of(block));
    if (!d_budget.has_credit()) {
        return std::nullopt;
    }
    if (budget_share() > d_planned_share) { // arrivals may have gone unheard
        d_planned_share = budget_share();
        expect_signal_from(block - hop_blocks);
    }
    const std::int64_t end_symbol = d_block * d_grid.block_symbols;
    const bool sudden = survey.rises(block, 1, oldest_block());
    if (sudden) {
        expect_signal_from(block);
    } else if (survey.rises(block, ChangeDetector::slow_blocks, oldest_block())) {
        expect_signal_from(d_block - ChangeDetector::slow_blocks);
    }
    if (sudden && d_strategy.whitens) {
        const auto later_symbols = static_cast<int>(std::min<std::int64_t>(
            supply.symbols - end_symbol, 1L * later_blocks * d_grid.block_symbols));
        if (auto lock = look_for_onset(survey, end_symbol, later_symbols, span_chips)) {
            return lock;
        }
    }
    return d_block >= d_steady_end_block ? look_steadily(survey, end_symbol, span_chips)
                                         : std::nullopt;
}

/// Has steady looks go on until one is more than half full of it.
void Searcher::expect_signal_from(std::int64_t block)
{
    d_expected_until_block = std::max(d_expected_until_block, block + hop_blocks + 1);
    const std::int64_t soonest =
        std::max({block + hop_blocks + 1, d_first_block + look_blocks, d_looked_until_block + 1});
    d_steady_end_block = std::min(d_steady_end_block, rounded_up(soonest, hop_blocks));
}

/// The looks that the end of the stream cuts short.
std::optional<Lock> Searcher::close(Survey& survey, const Supply& supply, int span_chips)
{
    const bool is_first = d_phase != Phase::closing;
    d_phase = is_first ? Phase::closing : Phase::done;
    if (!d_budget.has_credit()) {
        return std::nullopt;
    }
    if (is_first) {
        const std::int64_t background_blocks =
            supply.symbols / d_grid.block_symbols - 1 - oldest_block();
        return d_strategy.whitens && background_blocks >= ChangeDetector::fewest_background_blocks
                   ? look_for_onset(survey, supply.symbols, 0, span_chips)
                   : std::nullopt;
    }
    return d_steady_end_block <= d_block + look_blocks
               ? look_steadily(survey, supply.symbols, span_chips)
               : std::nullopt;
}

/// Of so many blocks or, if the floor is nearer, from there.
Look Searcher::look_until(std::int64_t end_symbol, int blocks, int span_chips) const
{
    const std::int64_t first = std::max(oldest_block() * d_grid.block_symbols,
                                        end_symbol - 1L * blocks * d_grid.block_symbols);
    return {d_grid.first_chip + static_cast<double>(first * d_grid.period_chips), span_chips,
            static_cast<int>(end_symbol - first)};
}

std::optional<Lock> Searcher::look_steadily(Survey& survey, std::int64_t end_symbol, int span_chips)
{
    const Look look = look_until(end_symbol, look_blocks, span_chips);
    Inspector::Finding finding = inspect(survey, look, 0);
    if (look.symbols == look_blocks * d_grid.block_symbols) {
        d_retries = finding.had_candidates ? d_retries + 1 : 0;
        plan_steady_look(look, end_symbol / d_grid.block_symbols);
    }
    return std::move(finding.lock);
}

void Searcher::plan_steady_look(const Look& last, std::int64_t end_block)
{
    d_looked_until_block = end_block;
    if (end_block < d_expected_until_block || (d_retries > 0 && d_retries <= most_retries)) {
        d_steady_end_block = end_block + hop_blocks;
        return;
    }
    // At their closest they overlap by a block, so that no burst falls between two.
    constexpr int joined_blocks = look_blocks - 1;
    const double price_ns_per_chip =
        d_inspector.price_ns(last) / d_grid.block_symbols / d_grid.period_chips;
    const double spaced_blocks =
        std::min(price_ns_per_chip / routine_ns_per_chip, longest_routine_blocks) / budget_share();
    const bool joins =
        price_ns_per_chip / joined_blocks < d_strategy.joined_ns_per_chip * budget_share();
    const auto interval = static_cast<std::int64_t>(
        std::clamp<double>(joins ? 0 : spaced_blocks, joined_blocks, 1e9));
    // On multiples, so that codes look at the same time and share the work.
    d_steady_end_block = rounded_up(end_block + 1 + (interval - joined_blocks) / 2, interval);
}

std::optional<Lock>
Searcher::look_for_onset(Survey& survey, std::int64_t end_symbol, int later_symbols, int span_chips)
{
    Look look = look_until(end_symbol, look_blocks + 1, span_chips);
    look.new_symbols = d_grid.block_symbols;
    return inspect(survey, look, later_symbols).lock;
}

/// Any lock is moved back to where its signal begins.
Inspector::Finding Searcher::inspect(Survey& survey, const Look& look, int later_symbols)
{
    Inspector::Finding finding = d_inspector.inspect(
        survey, look, later_symbols, std::max(d_unheard_from_chip, d_earliest_chip));
    if (std::optional<Lock>& lock = finding.lock) {
        const int period = d_grid.period_chips;
        const int heard_symbols =
            std::max(d_strategy.fewest_burst_symbols / 2, lock->start.statistics.windows / 4);
        d_unheard_from_chip = lock->run.start + 1.0 * heard_symbols * period;
        const double earliest = std::max({d_earliest_chip, d_floor_chip - period / 2.0,
                                          lock->run.start - reach_back_chips() / 2});
        d_inspector.acquisition().find_beginning(survey.view(), *lock, earliest);
    }
    return finding;
}

} // namespace gr::smccm
