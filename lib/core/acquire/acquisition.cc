// SPDX-License-Identifier: GPL-3.0-or-later
#include "acquisition.h"

#include "core/signal/phase_smoother.h"
#include "lock_thresholds.h"

#include <algorithm>

namespace gr::smccm {
namespace {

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

/// The frequency there is taken over at most so many symbols.
constexpr int beginning_slope_symbols = 15;

/// A few symbols of anything can come near a constellation. So the error allowed falls with their
/// number, from a blind start's towards this share of that.
constexpr double shortest_error_share = 0.4;

/// A mixture of other users can come as near a constellation as a faint user does, but fits the
/// code less well. In 600 runs with the wanted user absent, none came under 0.69. Fewer symbols
/// than a blind start takes are too easily clean by chance.
constexpr double faint_misfit = 0.5;

/// Settling a candidate costs so many times a first fit of it.
constexpr double settling_fits = 2;

/// Each decision's likeness to the one before, where that is more than chance: an unscrambled
/// preamble's.
Complex repetition_in(const Vector& decisions)
{
    constexpr double chance_deviations = 2.5;
    const Eigen::Index pairs = decisions.size() - 1;
    const Complex mean =
        dot(decisions.head(pairs), decisions.tail(pairs)) / static_cast<double>(pairs);
    return power_of(mean) * static_cast<double>(pairs) > chance_deviations * chance_deviations
               ? mean
               : 0;
}

/// A filter that was fitted to repeated symbols also gathers their neighbours' ends, which turn
/// into errors once data follow. This nulls them, at the least cost in other interference.
void null_neighbours(Start& start, const CodeSpace& repeated, const CodeSpace& single)
{
    const int overhang = single.layout().overhang_chips();
    if (overhang == 0) {
        return;
    }
    const Matrix parts = with_neighbours_ends(product(single.shifts(), start.channel), overhang);
    Vector changes = -adjoint_product(parts, start.taps);
    changes[0] += dot(product(repeated.shifts(), start.channel), start.taps);
    const Matrix& metric = start.statistics.inverse_covariance;
    const Matrix gram = projected(metric, parts);
    constexpr double faint_end_share = 1e-3; // of the symbol; one that is fainter is left alone
    const Vector weights =
        product(loaded_inverse(gram, faint_end_share * gram(0, 0).real()), changes);
    start.taps += product(metric, product(parts, weights));
}

} // namespace

double timing_cost(const ChannelProbe::Reading& reading, int paths)
{
    const double off_centre_chips = reading.centroid_chips - (paths - 1) / 2.0;
    return std::log(reading.error_power) + mismatch_cost * reading.mismatch +
           off_centre_cost_per_square_chip * off_centre_chips * off_centre_chips;
}

Acquisition::Acquisition(const CodeSpace& space,
                         const CodeStrategy& strategy,
                         const ReceiverSettings& settings,
                         std::optional<double> most_error_power)
    : d_space(space),
      d_strategy(strategy),
      d_constellation(settings.despreader.modulation),
      d_false_alarm(settings.false_alarm),
      d_max_offset_cycles(settings.max_offset_cycles_per_symbol),
      d_most_error_power(
          most_error_power.value_or(lock_thresholds(settings.despreader.modulation).acquire))
{
}

int Acquisition::reach_chips(const WindowLayout& layout)
{
    return 2 * layout.window_chips() + longest_move_chips + spare_reach_chips;
}

Matrix Acquisition::windows_at(const StoreView& view, const ChipRun& run, int symbols) const
{
    return view.read_windows(run, symbols, d_space.period_chips(), d_space.window_chips());
}

BlindStarter Acquisition::starter_for(const CodeSpace& space) const
{
    return {space, d_constellation, d_strategy, d_false_alarm};
}

std::optional<Lock> Acquisition::examine(const StoreView& view,
                                         const Sighting& sighting,
                                         WorkBudget& budget,
                                         SearchLog* log) const
{
    const Look& look = sighting.look;
    const int period = d_space.period_chips();
    const ChipRun run{sighting.cell.start, 1, 0, two_pi * sighting.cell.cycles_per_symbol / period};
    const int symbols = look.symbols + sighting.later_symbols;
    const Matrix windows = windows_at(view, run, symbols);
    const int earliest = static_cast<int>(
        std::clamp<double>(std::ceil((sighting.earliest_chip - run.start) / period), 0, symbols));
    const WindowRange near{look.new_symbols > 0 ? look.symbols - look.new_symbols : earliest,
                           look.symbols};
    const BlindStarter starter = starter_for(d_space);

    budget.spend(d_strategy.start_price_ns(symbols));
    const auto found = starter.find_burst(
        windows, {near, earliest, d_strategy.fewest_burst_symbols, look.new_symbols > 0});
    if (!found) {
        return std::nullopt;
    }
    if (log != nullptr) {
        log->add(sighting.cell, found->start);
    }
    return settle({view, run, symbols, found->presence}, found->start, look.span_chips > 0, budget);
}

std::optional<Lock> Acquisition::settle(Candidate candidate,
                                        const Start& first,
                                        bool may_move,
                                        WorkBudget& budget) const
{
    if (!first.usable ||
        first.error_power > lock_thresholds(d_constellation.modulation()).drop_long_term) {
        return std::nullopt;
    }
    const int period = d_space.period_chips();
    const double tried_cycles = candidate.run.step_rad * period / two_pi;
    const auto [cycles_per_symbol, mismatch] = settle_carrier(tried_cycles, first);
    if (mismatch > d_strategy.hopeless_mismatch) {
        return std::nullopt;
    }
    budget.spend(settling_fits * d_strategy.start_price_ns(candidate.symbols));
    candidate.run.step_rad = two_pi * cycles_per_symbol / period;
    Vector decisions = first.decisions;
    for (int i = 0; i < length_of(decisions); ++i) {
        decisions[i] *= std::polar(1.0, two_pi * (tried_cycles - cycles_per_symbol) * i);
    }
    const CodeSpace space(d_space.code(), d_space.paths(), 0, repetition_in(decisions));
    if (may_move) {
        candidate.run.start = settle_timing(candidate, space, decisions, 1 / power_of(first.gain));
    }
    return lock_on(candidate, space, decisions);
}

std::optional<Lock> Acquisition::confirm(const StoreView& view,
                                         const ChipRun& run,
                                         const Vector& decisions,
                                         double signal_power,
                                         int silent_windows) const
{
    // The window next to a burst holds the edge of its first symbol.
    const int first = silent_windows > 0 ? silent_windows + 1 : 0;
    Presence presence{{first, first + length_of(decisions)}, {}};
    if (silent_windows > 0) {
        presence.silences.push_back({0, silent_windows});
    }
    return lock_on(
        {view, run.moved(-1.0 * first * d_space.period_chips()), presence.burst.end, presence},
        CodeSpace(d_space.code(), d_space.paths(), 0, repetition_in(decisions)), decisions,
        signal_power);
}

/// `space` allows for any repetition in the decisions.
std::optional<Lock> Acquisition::lock_on(const Candidate& candidate,
                                         const CodeSpace& space,
                                         const Vector& decisions,
                                         std::optional<double> signal_power) const
{
    const int period = d_space.period_chips();
    const Presence& presence = candidate.presence;
    Lock lock{candidate.run.moved(1.0 * presence.burst.first * period),
              starter_for(space).start_from_decisions(
                  windows_at(candidate.view, candidate.run, candidate.symbols), presence, decisions,
                  signal_power)};
    const double length = std::min(1.0, 1.0 * presence.burst.count() / d_strategy.start_symbols);
    const double most_error_power =
        lock.start.identity.misfit < faint_misfit && length == 1
            ? std::max(d_most_error_power,
                       lock_thresholds(d_constellation.modulation()).acquire_faint)
            : d_most_error_power;
    if (!lock.start.identity.matches_code ||
        lock.start.error_power >
            (shortest_error_share + (1 - shortest_error_share) * length) * most_error_power) {
        return std::nullopt;
    }
    lock.start.verified = true;
    if (repetition_in(decisions) != 0.0 && d_strategy.whitens) {
        null_neighbours(lock.start, space, d_space);
    }
    const Complex response = dot(lock.start.taps, product(d_space.shifts(), lock.start.channel));
    lock.start.taps /= std::conj(response); // to one symbol alone, as the filter loop wants
    lock.start.gain *= response;
    return lock;
}

/// Symbols show the carrier only up to whole constellation steps. The turn of the chips within a
/// symbol tells which is right. Returns the carrier and the mismatch there.
std::pair<double, double> Acquisition::settle_carrier(double cycles_per_symbol,
                                                      const Start& start) const
{
    const double step_cycles = 1.0 / d_constellation.order();
    const int steps = d_constellation.order() / 2;
    double best_cycles = cycles_per_symbol + start.carrier.mean_rotation_rad() / two_pi;
    double least_mismatch = INFINITY;
    const Complex repetition = repetition_in(start.decisions);
    for (int k = -steps; k <= steps; ++k) {
        const double change = start.carrier.mean_rotation_rad() / two_pi + k * step_cycles;
        if (std::abs(cycles_per_symbol + change) > d_max_offset_cycles + step_cycles / 2) {
            continue;
        }
        const double mismatch = code_mismatch(
            start.statistics, CodeSpace(d_space.code(), d_space.paths(), change, repetition));
        if (mismatch < least_mismatch) {
            least_mismatch = mismatch;
            best_cycles = cycles_per_symbol + change;
        }
    }
    return {best_cycles, least_mismatch};
}

/// The window start that recovers these decisions best, with the channel well inside it.
double Acquisition::settle_timing(Candidate candidate,
                                  const CodeSpace& space,
                                  const Vector& decisions,
                                  double signal_power) const
{
    ChipRun& run = candidate.run;
    ChannelProbe probe(space, d_strategy.probe_weighting());
    const auto cost_at = [&](double start) {
        run.start = start;
        const Matrix windows = windows_at(candidate.view, run, candidate.symbols);
        return timing_cost(probe.read(windows, candidate.presence, decisions, signal_power),
                           space.paths());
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

void Acquisition::find_beginning(const StoreView& view, Lock& lock, double earliest) const
{
    const int period = d_space.period_chips();
    const int before =
        std::max(static_cast<int>(std::floor((lock.run.start - earliest) / period)), 0);
    const auto moved_back = [&](int symbols) { return lock.run.moved(-1.0 * symbols * period); };
    const int count = before + lock.start.statistics.windows;
    const Vector outputs =
        lock.start.gain *
        adjoint_product(windows_at(view, moved_back(before), count), lock.start.taps).conjugate();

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
    const int slope_symbols = std::min(beginning_slope_symbols, count - 1);
    const int from = std::min(first, count - 1 - slope_symbols);
    lock.start.rotation_rad = (phases_rad[from + slope_symbols] - phases_rad[from]) / slope_symbols;
}

} // namespace gr::smccm
