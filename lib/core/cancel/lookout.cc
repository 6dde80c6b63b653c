// SPDX-License-Identifier: GPL-3.0-or-later
#include "lookout.h"

namespace gr::smccm {
namespace {

/// The search's budget for each chip of signal, and more for each code. The reserve pays for
/// finding a full channel at once.
constexpr double base_ns_per_chip = 1000;
constexpr double code_ns_per_chip = 100;
constexpr int reserve_blocks = 128;

/// The floor is the least power of so many blocks. A user who is too faint to raise it by this
/// ratio hardly harms the others.
constexpr int floor_blocks = 24;
constexpr double rise_ratio = 1.15;
constexpr double early_rise_ratio = 1.3;

/// A block is scanned again once its excess power has fallen to this share, which may have bared a
/// weaker user.
constexpr double rescanned_share = 0.5;

/// A look is repeated at once if what it found left at most this share of the power. A track that
/// is withdrawn again would otherwise be found for ever.
constexpr double cleared_share = 0.98;

/// A newcomer shows on other codes too, at up to this share of its own strength.
constexpr double echo_share = 0.35;

constexpr int most_onset_failures = 2;
constexpr int most_steady_failures = 6;

constexpr int routine_blocks = 128;

} // namespace

Lookout::Lookout(const std::vector<Code>& codes,
                 const CodeStrategy& strategy,
                 const ReceiverSettings& settings,
                 const BlockGrid& grid,
                 int look_blocks,
                 const TrackContext& context,
                 Crowd& crowd)
    : d_strategy(strategy),
      d_settings(settings),
      d_grid(grid),
      d_look_blocks(look_blocks),
      d_context(context),
      d_view{&context.residual.store()},
      d_crowd(crowd),
      d_blocks(floor_blocks),
      d_steady_due_block(look_blocks)
{
    for (const Code& code : codes) {
        d_scouts.push_back(std::make_unique<Scout>(code, strategy, settings));
    }
}

void Lookout::measure_powers(std::int64_t first, std::int64_t end)
{
    const int rate = d_view.store->samples_per_chip();
    const int count = rate * d_grid.block_symbols * d_grid.period_chips;
    for (std::int64_t number = first; number < end; ++number) {
        const Sample* const samples =
            d_view.store->samples(std::llround(rate * d_grid.chip_of(number)), count);
        const int scanned = rate * scanned_symbols() * d_grid.period_chips;
        block(number).power = energy_of(samples, count) / static_cast<float>(count);
        block(number).early_power = energy_of(samples, scanned) / static_cast<float>(scanned);
    }
    d_floor_power = INFINITY;
    for (std::int64_t number = std::max<std::int64_t>(0, end - floor_blocks); number < end;
         ++number) {
        d_floor_power = std::min(d_floor_power, block(number).power);
    }
}

bool Lookout::stands_out(std::int64_t number)
{
    return block(number).power > rise_ratio * d_floor_power;
}

void Lookout::watch(std::int64_t first, std::int64_t end)
{
    const double block_ns = d_settings.search_budget * work_share(d_settings.despreader) *
                            (base_ns_per_chip + code_ns_per_chip * length_of(d_scouts)) *
                            d_grid.block_symbols * d_grid.period_chips;
    d_budget.earn(block_ns, reserve_blocks * block_ns);
    d_end_block = end;
    block(end - 1) = {};
    measure_powers(first, end);

    for (std::int64_t number = end - 1;
         d_strategy.whitens && number >= first && d_budget.has_credit(); --number) {
        Block& scanned = block(number);
        if (stands_out(number) && scanned.early_power > early_rise_ratio * d_floor_power &&
            scanned.early_power - d_floor_power <
                rescanned_share * (scanned.scanned_power - d_floor_power)) {
            scanned.scanned_power = scanned.early_power;
            if (look_for_onset(number, first, end)) {
                d_crowd.settle();
                measure_powers(first, end);
                if (scanned.early_power < cleared_share * scanned.scanned_power) {
                    scanned.scanned_power = HUGE_VAL;
                    ++number;
                }
            }
        }
    }

    // What onset looks have left unexplained, once it fills most of a steady one
    const std::int64_t aged = end - 1 - d_look_blocks / 2;
    if (aged >= first && stands_out(aged) && stands_out(aged + 1)) {
        d_steady_due_block =
            std::min(d_steady_due_block,
                     std::max<std::int64_t>(d_look_blocks, d_looked_at_block + d_look_blocks / 2));
    }
    if (end >= d_steady_due_block && d_budget.has_credit()) {
        look_steadily(d_grid.chip_of(first), d_grid.chip_of(end));
    }
}

void Lookout::finish(std::int64_t first, double end_chip)
{
    if (d_end_block == 0) {
        d_budget.earn(0, d_settings.search_budget > 0 ? HUGE_VAL : 0);
    }
    if (d_steady_due_block <= d_end_block + d_look_blocks) {
        look_steadily(d_grid.chip_of(first), end_chip);
    }
}

bool Lookout::look_for_onset(std::int64_t number, std::int64_t first, std::int64_t end)
{
    const int symbols = d_grid.block_symbols;
    const Look look{d_grid.chip_of(number), 0, symbols, symbols};
    const Look scanned{look.start, 0, scanned_symbols()};
    const Eigen::MatrixXcf half_chips =
        Scout::read_half_chips(d_view, scanned, d_grid.period_chips, d_settings);
    std::vector<Candidate> candidates;
    double strongest = 0;
    for (int code = 0; code < length_of(d_scouts); ++code) {
        if (d_crowd.vacancy(code, (look.start + d_grid.chip_of(number + 1)) / 2)) {
            candidates.push_back({code, d_scouts[code]->correlate(half_chips, scanned, d_budget)});
            strongest = std::max(strongest, candidates.back().cell.strength);
        }
    }
    const auto is_faint = [&](const Candidate& each) {
        return !(each.cell.strength > std::max(1.0, echo_share * strongest));
    };
    candidates.erase(std::remove_if(candidates.begin(), candidates.end(), is_faint),
                     candidates.end());
    return examine(
        std::move(candidates), look,
        {d_grid.chip_of(std::max(first, number - 1)), d_grid.chip_of(std::min(end, number + 2))},
        most_onset_failures);
}

void Lookout::look_steadily(double open_chip, double end_chip)
{
    const int period = d_grid.period_chips;
    const int symbols = std::min(d_look_blocks * d_grid.block_symbols,
                                 static_cast<int>((end_chip - open_chip) / period));
    const Look look{end_chip - 1.0 * symbols * period, period - 1, symbols};
    bool found = false;
    while (symbols >= d_strategy.fewest_look_symbols && d_budget.has_credit() &&
           find_steady_users(look)) {
        found = true;
    }
    d_looked_at_block = d_end_block;
    d_steady_due_block =
        d_end_block + (found && d_strategy.whitens ? d_look_blocks / 2 : routine_blocks);
}

/// True if that has changed the residual enough for another look.
bool Lookout::find_steady_users(const Look& look)
{
    const double end_chip = look.start + 1.0 * look.symbols * d_grid.period_chips;
    const auto power = [&] {
        const int rate = d_view.store->samples_per_chip();
        const int count = rate * look.symbols * d_grid.period_chips;
        return energy_of(d_view.store->samples(std::llround(rate * look.start), count), count);
    };
    const auto measure_interference = [&] {
        d_context.interference.choose_span(std::llround(look.start), look.symbols);
    };
    // The last quarter may hold newcomers whom onset looks are about to find.
    d_context.interference.choose_span(std::llround(look.start), 3 * look.symbols / 4);
    if (d_context.interference.is_white()) {
        return false;
    }
    std::unique_ptr<Measurement> measured;
    std::vector<Candidate> candidates;
    for (int code = 0; code < length_of(d_scouts); ++code) {
        if (!d_crowd.vacancy(code, (look.start + end_chip) / 2)) {
            continue;
        }
        const Search& search = d_scouts[code]->search();
        if (!measured) {
            measured = search.measure(d_view, look);
        }
        d_budget.spend(search.price_ns(look) / (d_strategy.whitens ? 4 : 1));
        const std::vector<Cell> cells = search.scan(*measured, look).cells;
        if (!cells.empty()) {
            candidates.push_back({code, strongest_of(cells)});
        }
    }
    const double power_before = power();
    measure_interference();
    if (!examine(std::move(candidates), look, {look.start, end_chip}, most_steady_failures)) {
        return false;
    }
    d_crowd.settle();
    measure_interference();
    d_crowd.retune();
    d_crowd.revisit_before(d_context.residual.end());
    d_crowd.settle();
    return power() < (d_strategy.whitens ? cleared_share : 1 / rise_ratio) * power_before;
}

/// Strongest first, and each on what those before it have left. True if any became a track.
bool Lookout::examine(std::vector<Candidate> candidates,
                      const Look& look,
                      const Crowd::Span& readable,
                      int most_failures)
{
    std::stable_sort(candidates.begin(), candidates.end(),
                     [](auto& a, auto& b) { return a.cell.strength > b.cell.strength; });
    const int period = d_grid.period_chips;
    const double look_end = look.start + 1.0 * look.symbols * period;
    bool found = false;
    int failures = 0;
    for (const auto& [code, cell] : candidates) {
        const auto vacancy = d_crowd.vacancy(code, (look.start + look_end) / 2);
        if (!vacancy || failures == most_failures || !d_budget.has_credit()) {
            break;
        }
        // Whole periods, from the look's own start and end
        const auto before = static_cast<int>(
            std::floor((look.start - std::max(readable.first, vacancy->first - period)) / period));
        const auto after = static_cast<int>(
            std::floor((std::min(readable.end, vacancy->end - period) - look_end) / period));
        Sighting sighting{cell, look, std::max(after, 0), -HUGE_VAL};
        sighting.look.symbols += before + std::min(after, 0);
        sighting.look.new_symbols = std::min(sighting.look.new_symbols, sighting.look.symbols);
        sighting.cell.start -= 1.0 * before * period;
        sighting.look.start -= 1.0 * before * period;
        if (sighting.look.symbols < d_strategy.fewest_burst_symbols) {
            continue;
        }
        const std::optional<Lock> lock = d_scouts[code]->examine(d_view, sighting, d_budget);
        if (lock) {
            d_crowd.add(code, d_scouts[code]->code(), *lock);
        }
        found = found || lock;
        failures = lock ? 0 : failures + 1;
    }
    return found;
}

} // namespace gr::smccm
