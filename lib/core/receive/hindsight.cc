// SPDX-License-Identifier: GPL-3.0-or-later
#include "hindsight.h"

#include <algorithm>

namespace gr::smccm {
namespace {

/// Symbols go out only if so many after them are clean too, or an onset could slip through.
constexpr int guard_symbols = 8;

/// A disturbance is a mean error of this many times the baseline, which steady noise gives about
/// once in 10^5 looks, and of this share of the lock threshold: 14 dB for QPSK.
constexpr double disturbance_ratio = 2.2;
constexpr double disturbance_share = 0.2;
/// Above this share no one symbol need stand out, as when the signal has gone.
constexpr double faded_share = 0.5;
constexpr double baseline_symbols = 128;

/// If a replay leaves more than this share, the timing has probably moved, and a search does
/// better.
constexpr double mended_share = 0.5;

/// The user was there a moment ago, so detection need not be strict.
constexpr double replay_false_alarm = 1e-2;

/// What two or three silent symbols add to the errors that a lock allows
constexpr double silent_error_energy = 1.2;

/// The full budget pays for one replay after another.
constexpr int reserve_replays = 4;

} // namespace

Hindsight::Hindsight(const StoreView& view,
                     Controller& controller,
                     const std::deque<double>& possible_gaps)
    : d_view(view),
      d_controller(controller),
      d_possible_gaps(possible_gaps),
      d_starter(controller.loop().space(),
                controller.loop().constellation(),
                controller.strategy(),
                replay_false_alarm),
      d_alias_check(controller.loop().space(), controller.loop().constellation()),
      d_silence(view,
                controller.loop().space().layout(),
                controller.strategy().whitens,
                most_symbols(controller.strategy()) / controller.strategy().step_symbols + 2),
      d_smoother(controller.loop().constellation(), most_symbols(controller.strategy())),
      d_thresholds(lock_thresholds(controller.loop().settings().modulation))
{
    d_held.reserve(most_symbols(controller.strategy()));
    d_decoded.reserve(d_held.capacity());
}

int Hindsight::most_symbols(const CodeStrategy& strategy)
{
    return 2 * strategy.replay_before_symbols + strategy.replay_after_symbols +
           GainSmoother::lookahead_symbols + 3 * strategy.step_symbols;
}

bool Hindsight::applies() const
{
    const FilterLoop& loop = d_controller.loop();
    return loop.recipe().cost == Cost::refined && loop.settings().track_phase &&
           d_controller.starts_blindly() && !d_controller.frozen();
}

double Hindsight::replay_price_ns() const
{
    const CodeStrategy& strategy = d_controller.strategy();
    return strategy.start_price_ns(strategy.replay_before_symbols + strategy.replay_after_symbols);
}

void Hindsight::begin_step(double window_start)
{
    const CodeStrategy& strategy = d_controller.strategy();
    const double price_ns = replay_price_ns();
    d_budget.earn(work_share(d_controller.loop().settings()) * price_ns * strategy.step_symbols /
                      strategy.replay_after_symbols,
                  reserve_replays * price_ns);
    d_silence.keep_filter(d_controller.loop(), window_start);
}

void Hindsight::start(double error_power, int verified_symbols)
{
    d_held.clear();
    d_next = d_replayed_until = 0;
    d_verified_until = verified_symbols;
    d_disturbed = false;
    d_gap_chip.reset();
    d_end_chip.reset();
    d_silence.clear();
    d_baseline_error_power = error_power;
    d_smoother.start();
}

double Hindsight::mean_error_power(int first, int end) const
{
    double energy = 0;
    for (int i = first; i < end; ++i) {
        energy += d_held[i].error_power;
    }
    return energy / (end - first);
}

Hindsight::Verdict Hindsight::review(bool ending)
{
    const CodeStrategy& strategy = d_controller.strategy();
    const int held = length_of(d_held);
    if (!d_disturbed && !empty() && !d_controller.locked()) {
        return look_into_disturbance(ending);
    }
    if (d_disturbed) {
        if (find_end()) {
            return Verdict::lost;
        }
        if (!ending && waiting_symbols() < strategy.replay_after_symbols) {
            return Verdict::waiting;
        }
        if (!replay()) {
            return Verdict::lost;
        }
        d_disturbed = false;
        d_replayed_until = ending ? held : held - guard_symbols;
    }
    if (empty() ||
        (!ending && waiting_symbols() < strategy.step_symbols + GainSmoother::lookahead_symbols)) {
        return Verdict::waiting;
    }

    const int end = std::min(d_next + strategy.step_symbols, held);
    const int guarded_end = std::min(end + guard_symbols, held);
    d_smoother.smooth(d_held, d_next, guarded_end, d_baseline_error_power);
    if (guarded_end > d_replayed_until && is_disturbed(guarded_end)) {
        return look_into_disturbance(ending);
    }
    release(end);
    return Verdict::decoded;
}

bool Hindsight::is_disturbed(int end) const
{
    // A few errors that stay short of the distance to a decision's boundary do no harm.
    const double boundary = std::sin(d_controller.loop().constellation().step_rad() / 2);
    const auto is_unsafe = [&](const HeldSymbol& held) {
        return held.error_power >= boundary * boundary;
    };
    const double mean = mean_error_power(d_next, end);
    return mean > std::max(disturbance_ratio * d_baseline_error_power,
                           disturbance_share * d_thresholds.acquire) &&
           (mean > faded_share * d_thresholds.acquire ||
            std::any_of(d_held.begin() + d_next, d_held.begin() + end, is_unsafe));
}

Hindsight::Verdict Hindsight::look_into_disturbance(bool ending)
{
    d_disturbed = true;
    d_gap_chip = tagged_gap_chip();
    return d_gap_chip ? Verdict::lost : review(ending);
}

void Hindsight::release(int end)
{
    d_decoded.clear();
    for (; d_next < end; ++d_next) {
        d_decoded.push_back(d_held[d_next].passed);
        d_decoded.back().symbol = d_held[d_next].symbol;
        d_decoded.back().gain =
            std::polar(static_cast<float>(d_held[d_next].magnitude), -d_held[d_next].carrier_rad);
        d_baseline_error_power +=
            (d_held[d_next].error_power - d_baseline_error_power) / baseline_symbols;
    }
    const int kept = d_controller.strategy().replay_before_symbols;
    if (d_next >= 2 * kept) { // so that few symbols move twice
        const int dropped = d_next - kept;
        d_held.erase(d_held.begin(), d_held.begin() + dropped);
        d_next = kept;
        d_verified_until = std::max(0, d_verified_until - dropped);
        d_replayed_until = std::max(0, d_replayed_until - dropped);
    }
}

bool Hindsight::find_end()
{
    const std::optional<int> silent =
        d_silence.find(d_held, d_next, d_verified_until, d_baseline_error_power);
    if (!silent) {
        return false;
    }
    // The listening filter can null the user too, so symbols that look right, in sum, are kept.
    const Constellation& constellation = d_controller.loop().constellation();
    int end = *silent;
    double lead = 0;
    for (int i = end; i < length_of(d_held) && lead > -silent_error_energy; ++i) {
        lead += d_thresholds.drop_long_term -
                std::min(1.0F, constellation.error_power(d_held[i].passed.symbol));
        if (lead > 0) {
            lead = 0;
            end = i + 1;
        }
    }
    if (lead > -silent_error_energy) {
        return false;
    }
    end_at(end);
    return true;
}

/// What follows the user's last symbol says nothing of its carrier.
void Hindsight::end_at(int index)
{
    d_end_chip = d_held[index].passed.first_chip;
    d_smoother.smooth(d_held, d_next, index, d_baseline_error_power, index);
}

/// Decodes what waits again. False if the user is not there at its end.
bool Hindsight::replay()
{
    const CodeStrategy& strategy = d_controller.strategy();
    const int held = length_of(d_held);
    const int first = std::max(0, d_next - strategy.replay_before_symbols);
    const int window_chips = d_controller.loop().space().window_chips();
    Start start;
    if (held - first >= strategy.fewest_start_symbols && d_budget.pays(replay_price_ns())) {
        Matrix windows(window_chips, held - first);
        for (int i = first; i < held; ++i) {
            // At the latest level, should that have stepped.
            windows.col(i - first) =
                d_view.read_windows(d_held[i].passed.window, 1, 0, window_chips) *
                (d_held[i].magnitude / d_held.back().magnitude);
        }
        start = d_starter.find_symbols(windows);
    }
    if (start.verified && d_alias_check.finds_alias(start.statistics)) {
        d_smoother.smooth(d_held, d_next, held, d_baseline_error_power);
        for (int i = d_next; i < held; ++i) {
            d_held[i].error_power = decision_error_power_cap;
        }
        return false;
    }
    const bool better = start.verified && (!d_controller.locked() || improves(start, first));
    if (better) {
        overwrite(start, first, d_controller.continue_from(start));
        d_silence.clear();
        d_silence.keep_filter(d_controller.loop(), d_held.front().passed.window.start);
    }
    d_smoother.smooth(d_held, d_next, held, d_baseline_error_power);
    return !(better && find_end()) && d_controller.locked() && is_mended();
}

/// A replay can verify a user on the symbols before it vanished, so the later ones must show it
/// too.
bool Hindsight::is_mended() const
{
    const int held = length_of(d_held);
    const int last_step = std::max(d_next, held - d_controller.strategy().step_symbols);
    const double limit =
        std::clamp(disturbance_ratio * d_baseline_error_power, mended_share * d_thresholds.acquire,
                   d_thresholds.drop_long_term);
    return mean_error_power(last_step, held) < d_thresholds.drop_short_term &&
           mean_error_power(std::min(last_step, (d_next + held) / 2), held) < limit;
}

/// Whether the replay's outputs lie closer to its decisions than the first ones do.
bool Hindsight::improves(const Start& start, int first) const
{
    const auto agreement = [&](const auto& output) {
        Complex along = 0;
        double energy = 0;
        for (int i = d_next; i < length_of(d_held); ++i) {
            along += times(output(i), std::conj(start.decisions[i - first]));
            energy += power_of(output(i));
        }
        return power_of(along) / (energy + 1e-300);
    };
    return agreement([&](int i) { return start.outputs[i - first]; }) >
           agreement([&](int i) { return d_held[i].filtered * d_held[i].magnitude; });
}

/// Puts the replay's outputs in place of the first ones, as the filter loop would now give them.
void Hindsight::overwrite(const Start& start, int first, double loop_turn_rad)
{
    const Constellation& constellation = d_controller.loop().constellation();
    const int held = length_of(d_held);
    const double magnitude = std::abs(start.gain);
    const double next_rad = loop_turn_rad - std::arg(d_controller.loop().gain());
    const double shift_rad = next_rad - start.carrier.phase_rad(held - first);

    // The symbols that have gone out settle the constellation's turn.
    Complex agreement = 0;
    for (int i = std::max(first, d_next - guard_symbols); i < d_next; ++i) {
        agreement += start.outputs[i - first] *
                     std::polar(1.0, -start.carrier.phase_rad(i - first)) *
                     std::conj(Complex(d_held[i].symbol));
    }
    const double turn_rad =
        std::arg(agreement) - std::remainder(std::arg(agreement), constellation.step_rad());

    for (int i = first; i < held; ++i) {
        const Complex output = start.outputs[i - first];
        d_held[i].filtered = output * std::polar(1 / magnitude, shift_rad);
        d_held[i].magnitude = magnitude;
        d_held[i].phase_rad =
            measured_phase(output, start.carrier.phase_rad(i - first), constellation) + shift_rad +
            turn_rad;
    }
    d_smoother.expect(next_rad + turn_rad);
}

/// Where a tag explains a disturbance. Tags that come all the time explain nothing.
std::optional<double> Hindsight::tagged_gap_chip() const
{
    const auto first_from = [&](double chip) {
        return std::lower_bound(d_possible_gaps.begin(), d_possible_gaps.end(), chip);
    };
    const double half_period = d_controller.loop().space().layout().period_chips / 2.0;
    const auto tagged = first_from(d_held.front().passed.first_chip);
    if (first_from(d_held.back().passed.first_chip) - tagged != 1 ||
        *tagged < d_held[d_next].passed.first_chip - 2 * half_period) {
        return std::nullopt;
    }
    return *tagged - half_period;
}

double Hindsight::onset_chip() const
{
    if (const auto known = d_gap_chip ? d_gap_chip : d_end_chip) {
        return *known;
    }
    // The point from which the errors are, in sum, furthest above what a lock allows.
    const double level = (d_baseline_error_power + d_thresholds.drop_long_term) / 2;
    double sum = 0;
    double best_sum = 0;
    double chip = INFINITY;
    for (int i = length_of(d_held) - 1; i >= d_next; --i) {
        sum += d_held[i].error_power - level;
        if (sum > best_sum) {
            best_sum = sum;
            chip = d_held[i].passed.first_chip;
        }
    }
    return chip;
}

const std::vector<FirstPass>& Hindsight::give_up()
{
    release(length_of(d_held));
    start(1);
    return d_decoded;
}

} // namespace gr::smccm
