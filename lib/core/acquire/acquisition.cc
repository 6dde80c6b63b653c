// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquisition.h"

#include "core/signal/phase_smoother.h"
#include "lock_thresholds.h"

#include <algorithm>

namespace gr::smccm {
namespace {

constexpr int most_candidates = 3;

/// Cells closer than this to one that was examined are the same signal.
constexpr double candidate_spacing_chips = 2;

/// settle_timing() moves a window by at most this many whole chips.
constexpr int longest_move_chips = 4;

/// Room for that move's fractions and for the interpolator.
constexpr int spare_reach_chips = 4;

/// The cost of a timing is the log of its error power, so 0.23 is worth 1 dB. These weights are
/// empirical, and benchmarks/link.py judges them. A tenth of the signature outside the code space
/// costs 0.9 dB, and a channel one chip off centre, with less room to drift, 0.35 dB.
constexpr double mismatch_cost = 2;
constexpr double off_centre_cost_per_square_chip = 0.08;

/// In find_beginning(), so that one wild symbol cannot hide the clean ones before it.
constexpr double largest_beginning_error_power = 1;

/// The frequency there is taken over so many symbols, fewer than any start has.
constexpr int beginning_slope_symbols = 15;

double timing_cost(const ChannelProbe::Reading& reading, int paths)
{
    const double off_centre_chips = reading.centroid_chips - (paths - 1) / 2.0;
    return std::log(reading.error_power) + mismatch_cost * reading.mismatch +
           off_centre_cost_per_square_chip * off_centre_chips * off_centre_chips;
}

} // namespace

Acquisition::Acquisition(const SampleStore& store,
                         const CodeSpace& space,
                         const CodeStrategy& strategy,
                         int start_symbols,
                         const ReceiverSettings& settings)
    : d_store(store),
      d_space(space),
      d_strategy(strategy),
      d_constellation(settings.despreader.modulation),
      d_starter(space, d_constellation, strategy, settings.false_alarm),
      d_max_offset_cycles(settings.max_offset_cycles_per_symbol),
      d_symbols(strategy.starts_per_search * start_symbols),
      d_search(strategy.make_search(space.code(), settings))
{
}

int Acquisition::reach_chips(const WindowLayout& layout)
{
    return 2 * layout.window_chips() + longest_move_chips + spare_reach_chips;
}

Matrix Acquisition::windows_at(const ChipRun& run, int symbols) const
{
    return d_store.read_windows(run, symbols, d_space.period_chips(), d_space.window_chips());
}

std::optional<Lock> Acquisition::attempt(double start, int span_chips, int symbols)
{
    std::vector<Cell> cells = d_search->scan(d_store, start, span_chips, symbols);
    std::optional<Lock> closest;
    for (int tried = 0; tried < most_candidates && !cells.empty(); ++tried) {
        const Cell best = *std::max_element(
            cells.begin(), cells.end(), [](auto& a, auto& b) { return a.strength < b.strength; });
        if (!(best.strength > 1)) {
            break;
        }
        auto lock = examine(best, span_chips > 0, symbols);
        if (lock && (!closest || lock->start.identity.misfit < closest->start.identity.misfit)) {
            closest = std::move(lock);
        }
        if (closest && closest->start.identity.is_close()) {
            break;
        }
        const auto is_neighbour = [&](const Cell& cell) {
            return std::abs(std::remainder(cell.start - best.start, d_space.period_chips())) <
                   candidate_spacing_chips;
        };
        cells.erase(std::remove_if(cells.begin(), cells.end(), is_neighbour), cells.end());
    }
    return closest;
}

std::optional<Lock> Acquisition::examine(const Cell& cell, bool may_move, int symbols) const
{
    ChipRun run{cell.start, 1, 0, two_pi * cell.cycles_per_symbol / d_space.period_chips()};
    const Start first = d_starter.find_symbols(windows_at(run, symbols));
    if (!first.usable ||
        first.error_power > lock_thresholds(d_constellation.modulation()).drop_long_term) {
        return std::nullopt;
    }
    const auto [cycles_per_symbol, mismatch] = settle_carrier(cell, first);
    if (mismatch > d_strategy.hopeless_mismatch) {
        return std::nullopt;
    }
    run.step_rad = two_pi * cycles_per_symbol / d_space.period_chips();
    Vector decisions = first.decisions;
    for (int i = 0; i < symbols; ++i) {
        decisions[i] *= std::polar(1.0, two_pi * (cell.cycles_per_symbol - cycles_per_symbol) * i);
    }
    if (may_move) {
        run.start = settle_timing(run, decisions, 1 / power_of(first.gain));
    }
    Lock lock{run, d_starter.start_from_decisions(windows_at(run, symbols), decisions)};
    return lock.start.verified ? std::optional(lock) : std::nullopt;
}

/// Symbols show the carrier only up to whole constellation steps. The turn of the chips within a
/// symbol tells which is right. Returns the carrier and the mismatch there.
std::pair<double, double> Acquisition::settle_carrier(const Cell& cell, const Start& start) const
{
    const double step_cycles = 1.0 / d_constellation.order();
    const int steps = d_constellation.order() / 2;
    double best_cycles = cell.cycles_per_symbol + start.carrier.mean_rotation_rad() / two_pi;
    double least_mismatch = INFINITY;
    for (int k = -steps; k <= steps; ++k) {
        const double change = start.carrier.mean_rotation_rad() / two_pi + k * step_cycles;
        if (std::abs(cell.cycles_per_symbol + change) > d_max_offset_cycles + step_cycles / 2) {
            continue;
        }
        const double mismatch =
            code_mismatch(start.statistics, CodeSpace(d_space.code(), d_space.paths(), change));
        if (mismatch < least_mismatch) {
            least_mismatch = mismatch;
            best_cycles = cell.cycles_per_symbol + change;
        }
    }
    return {best_cycles, least_mismatch};
}

/// The window start that recovers these decisions best, with the channel well inside it.
double Acquisition::settle_timing(ChipRun run, const Vector& decisions, double signal_power) const
{
    ChannelProbe probe(d_space, d_strategy.probe_weighting);
    std::vector<Sample> chips(d_space.layout().chips_for(decisions.size()));
    const auto cost_at = [&](double start) {
        run.start = start;
        d_store.read(run, length_of(chips), chips.data());
        for (Eigen::Index i = 0; i < decisions.size(); ++i) {
            probe.add(d_space.layout().window(chips.data(), i), decisions[i]);
        }
        return timing_cost(probe.read(signal_power), d_space.paths());
    };

    std::vector<double> whole_chips;
    for (int move = 1; move <= std::min(longest_move_chips, d_space.paths() - 1); ++move) {
        whole_chips.insert(whole_chips.end(), {-1.0 * move, 1.0 * move});
    }
    double best_start = run.start;
    double least_cost = cost_at(best_start);
    for (const auto& moves :
         {whole_chips, {-0.5, -0.25, 0.25, 0.5}, {-0.125, 0.125}, {-0.0625, 0.0625}}) {
        const double from = best_start;
        for (const double move : moves) {
            const double cost = cost_at(from + move);
            if (cost < least_cost) {
                least_cost = cost;
                best_start = from + move;
            }
        }
    }
    return best_start;
}

void Acquisition::find_beginning(Lock& lock, double earliest) const
{
    const int period = d_space.period_chips();
    const int before = std::clamp(
        static_cast<int>(std::floor((lock.run.start - earliest) / period)), 0, d_symbols);
    const auto moved_back = [&](int symbols) {
        ChipRun run = lock.run;
        run.start -= 1.0 * symbols * period;
        run.phase_rad -= run.step_rad * symbols * period;
        return run;
    };
    const int count = before + lock.start.statistics.windows;
    const Vector outputs =
        lock.start.gain *
        adjoint_product(windows_at(moved_back(before), count), lock.start.taps).conjugate();

    // A line reaches back by itself, but a curve has to be followed.
    std::vector<double> phases_rad(count);
    for (int i = 0; i < count; ++i) {
        phases_rad[i] = lock.start.carrier.phase_rad(i - before) - lock.start.carrier.phase_rad(0);
    }
    if (lock.start.carrier.half_width() > 0) {
        const Vector backwards = outputs.head(before + 1).reverse();
        phase_followers[0].run(backwards.data(), before + 1, d_constellation, 0,
                               -lock.start.rotation_rad, phases_rad.data());
        std::reverse(phases_rad.begin(), phases_rad.begin() + before + 1);
        PhaseSmoother smoother(count);
        smoother.load(phases_rad.data(), count);
        for (int i = 0; i < before; ++i) {
            phases_rad[i] = smoother.estimate(i, lock.start.carrier.half_width());
        }
    }

    // The signal begins where the symbols from there on are, in sum, cleanest.
    const double level =
        (lock.start.error_power + lock_thresholds(d_constellation.modulation()).drop_short_term) /
        2;
    double sum = 0;
    double best_sum = 0;
    int first = before;
    for (int i = count - 1; i >= 0; --i) {
        const Sample output(outputs[i] * std::polar(1.0, -phases_rad[i]));
        sum += level -
               std::min<double>(d_constellation.error_power(output), largest_beginning_error_power);
        if (sum > best_sum) {
            best_sum = sum;
            first = i;
        }
    }
    lock.run = moved_back(before - first);
    lock.start.gain *= std::polar(1.0, -phases_rad[first]);
    const int from = std::min(first, count - 1 - beginning_slope_symbols);
    lock.start.rotation_rad =
        (phases_rad[from + beginning_slope_symbols] - phases_rad[from]) / beginning_slope_symbols;
}

} // namespace gr::smccm
