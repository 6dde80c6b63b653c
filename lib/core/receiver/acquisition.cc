// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquisition.h"

#include "channel_probe.h"

#include <algorithm>

namespace gr::smccm {
namespace {

constexpr int most_candidates = 3;

/// Symbols that fit the code this badly are another user's, wherever the window is moved.
constexpr double hopeless_mismatch = 0.5;

/// settle_timing() moves a window by at most this many whole chips.
constexpr int longest_move_chips = 4;

} // namespace

Acquisition::Acquisition(const FrontEnd& front_end,
                         const Despreader::Loop& loop,
                         const ReceiverSettings& settings)
    : d_front_end(front_end),
      d_loop(loop),
      d_options{loop.constellation(), loop.recipe().long_code, settings.false_alarm},
      d_max_offset_cycles(settings.max_offset_cycles_per_symbol),
      d_symbols((d_options.long_code ? 1 : 2) * loop.recipe().start_symbols),
      d_search(d_options.long_code ? make_correlator_search(loop.code(), settings)
                                   : make_capon_search(loop.code(), settings))
{
}

int Acquisition::fewest_symbols() const
{
    return d_options.long_code ? 16 : 2 * d_loop.space().window_chips();
}

int Acquisition::reach_chips() const
{
    return 2 * d_loop.space().window_chips() + longest_move_chips + 4;
}

Matrix Acquisition::windows_at(const ChipRun& run, int symbols) const
{
    const CodeSpace& space = d_loop.space();
    std::vector<Sample> chips(static_cast<std::size_t>(symbols) * space.code_chips() +
                              space.paths() - 1);
    d_front_end.read(run, length_of(chips), chips.data());
    return windows_of(chips.data(), symbols, space.code_chips(), space.window_chips());
}

std::optional<Lock> Acquisition::attempt(double start, int span_chips, int symbols)
{
    std::vector<Cell> cells = d_search->scan(d_front_end, start, span_chips, symbols);
    std::optional<Lock> closest;
    for (int tried = 0; tried < most_candidates && !cells.empty(); ++tried) {
        const Cell best = *std::max_element(
            cells.begin(), cells.end(), [](auto& a, auto& b) { return a.strength < b.strength; });
        if (!(best.strength > 1)) {
            break;
        }
        auto lock = examine(best, span_chips > 0, symbols);
        if (lock && (!closest || lock->start.misfit < closest->start.misfit)) {
            closest = std::move(lock);
        }
        if (closest && closest->start.misfit < Start::close_misfit) {
            break;
        }
        const auto is_neighbour = [&](const Cell& cell) {
            return std::abs(std::remainder(cell.start - best.start, d_loop.space().code_chips())) <
                   2;
        };
        cells.erase(std::remove_if(cells.begin(), cells.end(), is_neighbour), cells.end());
    }
    return closest;
}

std::optional<Lock> Acquisition::examine(const Cell& cell, bool may_move, int symbols) const
{
    const CodeSpace& space = d_loop.space();
    ChipRun run{cell.start, 1, 0, two_pi * cell.cycles_per_symbol / space.code_chips()};
    const Start first = find_symbols(windows_at(run, symbols), space, d_options);
    if (!first.usable ||
        first.error_power > lock_levels(d_options.constellation.modulation()).lose_slowly) {
        return std::nullopt;
    }
    const auto [cycles_per_symbol, mismatch] = settle_carrier(cell, first);
    if (!d_options.long_code && mismatch > hopeless_mismatch) {
        return std::nullopt;
    }
    run.step_rad = two_pi * cycles_per_symbol / space.code_chips();
    Vector decisions = first.decisions;
    for (int i = 0; i < symbols; ++i) {
        decisions[i] *= std::polar(1.0, two_pi * (cell.cycles_per_symbol - cycles_per_symbol) * i);
    }
    if (may_move) {
        run.start = settle_timing(run, decisions, 1 / power_of(first.gain));
    }
    Lock lock{run, start_from_decisions(windows_at(run, symbols), decisions, space, d_options)};
    return lock.start.verified ? std::optional(lock) : std::nullopt;
}

/// Symbols show the carrier only up to whole constellation steps. The turn of the chips within a
/// symbol tells which is right. Returns the carrier and the mismatch there.
std::pair<double, double> Acquisition::settle_carrier(const Cell& cell, const Start& start) const
{
    const double step_cycles = 1.0 / d_options.constellation.order();
    const int steps = d_options.constellation.order() / 2;
    double best_cycles = cell.cycles_per_symbol + start.rotation_rad / two_pi;
    double least_mismatch = INFINITY;
    for (int k = -steps; k <= steps; ++k) {
        const double change = start.rotation_rad / two_pi + k * step_cycles;
        if (std::abs(cell.cycles_per_symbol + change) > d_max_offset_cycles + step_cycles / 2) {
            continue;
        }
        const double mismatch =
            code_mismatch(start.evidence, CodeSpace(d_loop.code(), d_loop.space().paths(), change));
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
    const CodeSpace& space = d_loop.space();
    ChannelProbe probe(space, d_options.long_code);
    std::vector<Sample> chips(decisions.size() * space.code_chips() + space.paths() - 1);
    const auto cost_at = [&](double start) {
        run.start = start;
        d_front_end.read(run, length_of(chips), chips.data());
        for (Eigen::Index i = 0; i < decisions.size(); ++i) {
            probe.add(&chips[i * space.code_chips()], decisions[i]);
        }
        const ChannelProbe::Reading reading = probe.read(signal_power);
        const double off_centre = reading.centroid_chips - (space.paths() - 1) / 2.0;
        return std::log(reading.error_power) + 2 * reading.mismatch +
               0.08 * off_centre * off_centre;
    };

    std::vector<double> whole_chips;
    for (int move = 1; move <= std::min(longest_move_chips, space.paths() - 1); ++move) {
        whole_chips.insert(whole_chips.end(), {-1.0 * move, 1.0 * move});
    }
    double best_start = run.start;
    double least_cost = cost_at(best_start);
    for (const auto& moves : {whole_chips, {-0.5, -0.25, 0.25, 0.5}, {-0.125, 0.125}}) {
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
    const int period = d_loop.space().code_chips();
    const int before = std::clamp(
        static_cast<int>(std::floor((lock.run.start - earliest) / period)), 0, d_symbols);
    const auto moved_back = [&](int symbols) {
        ChipRun run = lock.run;
        run.start -= 1.0 * symbols * period;
        run.phase_rad -= run.step_rad * symbols * period;
        return run;
    };
    const Vector filtered = adjoint_product(
        windows_at(moved_back(before), before + lock.start.evidence.windows), lock.start.taps);

    // The signal begins where the symbols from there on are, in sum, cleanest.
    const double level =
        (lock.start.error_power + lock_levels(d_options.constellation.modulation()).lose_at_once) /
        2;
    double sum = 0;
    double best_sum = 0;
    for (int i = length_of(filtered) - 1; i >= 0; --i) {
        const Sample output(lock.start.gain * std::conj(filtered[i]) *
                            std::polar(1.0, lock.start.rotation_rad * (before - i)));
        sum +=
            level - std::min<double>(power_of(d_options.constellation.nearest(output) - output), 1);
        if (sum > best_sum) {
            best_sum = sum;
            lock.symbols_before = before - i;
        }
    }
    lock.run = moved_back(lock.symbols_before);
    lock.start.gain *= std::polar(1.0, lock.start.rotation_rad * lock.symbols_before);
}

} // namespace gr::smccm
