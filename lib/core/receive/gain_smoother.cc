// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_smoother.h"

#include <algorithm>

namespace gr::smccm {
namespace {

/// The width that has done best over about so many symbols is used, unless another leaves less
/// than this share of its errors here, as at a step.
constexpr double usual_error_symbols = 128;
constexpr double local_error_share = 0.5;

/// Phase errors this many times those of noise suggest that the gain loop has slipped. Those of
/// noise are half the baseline, and the least is that of a step of 0.01 of the symbol rate.
constexpr double slipped_error_ratio = 2;
constexpr double least_slipped_error_power = 0.004;

/// A follower is believed instead if it leaves less than this share of those errors.
constexpr double follower_error_share = 0.8;

/// The gain loop takes a step in level at most so many symbols late, and no smaller one.
constexpr int latest_level_step_symbols = 16;
constexpr double level_step_ratio = 1.15;

/// So many symbols that have gone out give a follower its frequency.
constexpr int anchor_symbols = 8;

} // namespace

GainSmoother::GainSmoother(Constellation constellation, int most_symbols)
    : d_constellation(constellation),
      d_smoother(most_symbols),
      d_phases_rad(most_symbols),
      d_followed_rad(most_symbols),
      d_outputs(most_symbols)
{
}

void GainSmoother::start()
{
    d_usual_errors = {};
    expect(0);
}

void GainSmoother::append(std::vector<HeldSymbol>& held, const FirstPass& passed)
{
    const Complex gain = passed.gain;
    const double loop_rad = -std::atan2(passed.gain.imag(), passed.gain.real());
    if (std::isnan(d_loop_rad)) {
        d_track_rad -= std::remainder(d_track_rad - loop_rad,
                                      held.empty() ? INFINITY : d_constellation.step_rad());
    } else {
        const double turn_rad = loop_rad - d_loop_rad;
        d_track_rad += turn_rad + (turn_rad > pi ? -two_pi : turn_rad < -pi ? two_pi : 0);
    }
    d_loop_rad = loop_rad;
    const Complex filtered = times(Complex(passed.symbol), std::conj(gain)) / power_of(gain);
    held.push_back({passed, filtered, std::sqrt(power_of(gain)),
                    d_track_rad + phase_error_rad(passed.symbol, d_constellation), passed.symbol, 0,
                    static_cast<float>(loop_rad)});
    move_level_step(held);
}

/// If the gain loop has just taken a step in level, moves it back to where it fits best.
void GainSmoother::move_level_step(std::vector<HeldSymbol>& held) const
{
    const int last = length_of(held) - 1;
    const double now = held[last].magnitude;
    const double before = held[std::max(last - 1, 0)].magnitude;
    if (now < level_step_ratio * before && before < level_step_ratio * now) {
        return;
    }
    double gained = 0;
    double most_gained = 0;
    int first = last;
    for (int i = last - 1; i >= std::max(0, last - latest_level_step_symbols); --i) {
        const double modulus = std::abs(held[i].filtered) + 1e-30;
        gained +=
            std::abs(std::log(modulus * held[i].magnitude)) - std::abs(std::log(modulus * now));
        if (gained > most_gained) {
            most_gained = gained;
            first = i;
        }
    }
    for (int i = first; i < last; ++i) {
        held[i].magnitude = now;
    }
}

GainSmoother::Choice GainSmoother::choose(int first, int end, bool learns)
{
    const auto& widths = PhaseSmoother::half_widths;
    std::array<double, widths.size()> energies{};
    const double weight = std::min(1.0, (end - first) / 2.0 / usual_error_symbols);
    std::size_t usual = widths.size() - 1;
    std::size_t local = usual;
    for (std::size_t k = widths.size(); k-- > 0;) {
        energies[k] = d_smoother.error_energy(first, end, widths[k]);
        local = energies[k] < energies[local] ? k : local;
    }
    for (std::size_t k = widths.size(); k-- > 0;) {
        if (learns) { // in proportion, so that one step does not narrow it for long
            const double share = energies[k] / (energies[local] + 1e-30);
            d_usual_errors[k] += weight * (std::log(std::max(share, 1.0)) - d_usual_errors[k]);
        }
        usual = d_usual_errors[k] < d_usual_errors[usual] ? k : usual;
    }
    const std::size_t best = energies[local] < local_error_share * energies[usual] ? local : usual;
    return {widths[best], energies[best]};
}

void GainSmoother::smooth(
    std::vector<HeldSymbol>& held, int first, int end, double baseline_error_power, int known_end)
{
    const int origin = std::max(0, first - history_symbols);
    const int count = std::min(length_of(held), known_end) - origin;
    HeldSymbol* const symbols = &held[origin];
    first -= origin;
    end -= origin;
    if (count < 3) {
        for (int i = first; i < end; ++i) {
            symbols[i].error_power = d_constellation.error_power(symbols[i].symbol);
        }
        return;
    }
    for (int i = 0; i < count; ++i) {
        d_phases_rad[i] = symbols[i].phase_rad;
    }
    d_smoother.load(d_phases_rad.data(), count);
    const int judged = std::max(0, first - anchor_symbols);
    Choice choice = choose(judged, end, true);

    const double slipped_error_power =
        std::max(slipped_error_ratio * baseline_error_power / 2, least_slipped_error_power);
    if (choice.error_energy > slipped_error_power * (end - judged) && first >= anchor_symbols) {
        const int from = first - 1;
        // The alias nearest to the oscillator, or a follower that took another would keep to it.
        const double rotation_rad = std::remainder(
            (d_phases_rad[from] - d_phases_rad[first - anchor_symbols]) / (anchor_symbols - 1),
            d_constellation.step_rad());
        for (int i = 0; i < count; ++i) {
            d_outputs[i] = symbols[i].filtered * symbols[i].magnitude;
        }
        std::copy_n(d_phases_rad.begin(), first, d_followed_rad.begin());
        const double last_rad = d_phases_rad[count - 1];
        for (const PhaseFollower& follower : phase_followers) {
            follower.run(&d_outputs[first], count - first, d_constellation,
                         d_phases_rad[from] + rotation_rad, rotation_rad, &d_followed_rad[first]);
            d_smoother.load(d_followed_rad.data(), count);
            const Choice followed = choose(judged, end, false);
            if (followed.error_energy < follower_error_share * choice.error_energy) {
                choice = followed;
                std::copy_n(d_followed_rad.begin(), count, d_phases_rad.begin());
            }
        }
        d_smoother.load(d_phases_rad.data(), count);
        for (int i = first; i < count; ++i) {
            symbols[i].phase_rad = d_phases_rad[i];
        }
        const double step_rad = d_constellation.step_rad();
        d_track_rad += step_rad * std::round((d_phases_rad[count - 1] - last_rad) / step_rad);
    }

    for (int i = first; i < end; ++i) {
        const auto phase_rad =
            static_cast<float>(std::remainder(d_smoother.estimate(i, choice.half_width), two_pi));
        const Sample symbol =
            times(Sample(symbols[i].filtered * symbols[i].magnitude), std::polar(1.0F, -phase_rad));
        symbols[i].symbol = symbol;
        symbols[i].carrier_rad = phase_rad;
        symbols[i].error_power =
            std::min(d_constellation.error_power(symbol), decision_error_power_cap);
    }
}

} // namespace gr::smccm
