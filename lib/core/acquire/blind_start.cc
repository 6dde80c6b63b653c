// SPDX-License-Identifier: GPL-3.0-or-later
#include "blind_start.h"

#include "lock_thresholds.h"

namespace gr::smccm {

BlindStarter::BlindStarter(const CodeSpace& space,
                           Constellation constellation,
                           const CodeStrategy& strategy,
                           double false_alarm)
    : d_space(space),
      d_constellation(constellation),
      d_strategy(strategy),
      d_false_alarm(false_alarm)
{
}

std::unique_ptr<BlockFit> BlindStarter::fit_to(const Matrix& windows,
                                               Background background,
                                               std::optional<double> signal_power) const
{
    const double chip_power = chip_power_of(windows);
    if (!is_usable_power(chip_power)) {
        return nullptr;
    }
    return d_strategy.make_fit({windows, d_space, d_constellation, chip_power, d_false_alarm,
                                std::move(background), signal_power});
}

Start BlindStarter::start(const Matrix& windows) const
{
    const auto fit = fit_to(windows);
    if (!fit) {
        return {};
    }
    if (fit->detected()) {
        Start start = fit->from_modulus();
        if (start.identity.matches_code) {
            if (!start.verified) {
                // In this much noise, its peak is often a stray one.
                start.carrier = {};
                start.rotation_rad = start.carrier_bandwidth = 0;
            }
            return start;
        }
    }
    return fit->from_initial_filter();
}

Start BlindStarter::find_symbols(const Matrix& windows) const
{
    const auto fit = fit_to(windows);
    return fit && fit->detected() ? fit->from_modulus() : Start();
}

Background BlindStarter::background_of(const Matrix& windows, const Presence& presence) const
{
    return d_strategy.whitens ? presence.background_of(windows) : Background();
}

Start BlindStarter::start_from_decisions(const Matrix& windows,
                                         const Presence& presence,
                                         const Vector& decisions,
                                         std::optional<double> signal_power) const
{
    const Matrix own = presence.burst_of(windows);
    const auto fit = fit_to(own, background_of(windows, presence), signal_power);
    return fit && (signal_power || fit->detected()) ? fit->from_decisions(decisions) : Start();
}

std::optional<BlindStarter::Burst> BlindStarter::find_burst(const Matrix& windows,
                                                            const BurstWanted& wanted) const
{
    Presence guess{{wanted.earliest, static_cast<int>(windows.cols())}, {}};
    if (wanted.is_new) {
        guess = {wanted.near, {{0, wanted.near.first}}};
    }
    if (guess.burst.count() < wanted.fewest_windows && !wanted.is_new) {
        return std::nullopt;
    }
    const Matrix guessed = guess.burst_of(windows);
    const auto first = fit_to(guessed, background_of(windows, guess));
    if (!first || !first->detected()) {
        return std::nullopt;
    }
    const Vector& taps = first->initial_taps();
    const auto presence = find_presence(wanted.is_new && d_strategy.whitens
                                            ? own_powers(taps, windows, wanted.near)
                                            : adjoint_product(windows, taps).cwiseAbs2().eval(),
                                        wanted);
    std::optional<Burst> found;
    if (presence && (wanted.is_new || presence->burst.count() < guess.burst.count())) {
        const Matrix own = presence->burst_of(windows);
        if (const auto fit = fit_to(own, background_of(windows, *presence));
            fit && fit->detected()) {
            found = {*presence, fit->from_modulus()};
        }
    }
    // Fading can look like silence.
    const bool has_symbols =
        found &&
        found->start.error_power < lock_thresholds(d_constellation.modulation()).acquire_faint;
    return wanted.is_new || has_symbols ? found : Burst{guess, first->from_modulus()};
}

double BlindStarter::strength(const Matrix& windows) const
{
    const double chip_power = chip_power_of(windows);
    return is_usable_power(chip_power)
               ? d_strategy.measure_strength(
                     {windows, d_space, d_constellation, chip_power, d_false_alarm, {}, {}})
               : 0;
}

bool BlindStarter::confirms_identity(const Matrix& windows, const Vector& taps) const
{
    const auto fit = fit_to(windows, {}, 1 / taps.squaredNorm());
    return fit && fit->from_taps(taps).identity.matches_code;
}

} // namespace gr::smccm
