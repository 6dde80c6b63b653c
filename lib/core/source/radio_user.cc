// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_user.h"

#include "core/signal/antennas.h"
#include "core/signal/oscillator.h"

#include <algorithm>

namespace gr::smccm {

Resampler RadioUser::make_shaper(const Scenario& scenario)
{
    const double samples_per_chip = scenario.samples_per_chip;
    const Pulse pulse = chip_pulse(samples_per_chip, scenario.rolloff);
    return {{[&](double chips) { return pulse.at(chips * samples_per_chip); },
             pulse.reach / samples_per_chip},
            1.0 / 2048};
}

RadioUser::RadioUser(const Scenario& scenario, int user, const Resampler& shaper)
    : d_signal(scenario, user),
      d_shaper(shaper),
      d_code_chips(length_of(scenario.users[user].code)),
      d_antennas(scenario.antennas),
      d_window(Vector::Zero((d_code_chips + scenario.paths - 1L) * d_antennas))
{
    const User& settings = scenario.users[user];
    const double samples_per_chip = scenario.samples_per_chip;
    // An undelayed rectangular chip fills the first samples; a root raised cosine peaks at the
    // first.
    const double centre_chips = scenario.rolloff ? 0 : (1 - 1 / samples_per_chip) / 2;
    const double delay_chips = settings.delay_chips + centre_chips;
    d_silent_chips = static_cast<std::uint64_t>(std::ceil(delay_chips)) + shaper.lead();
    d_position = to_position(std::ceil(delay_chips) - delay_chips);
    d_step = to_position((1 + 1e-6 * settings.clock_ppm) / samples_per_chip);
    d_phase_step_rad =
        two_pi * settings.carrier_cycles_per_symbol / (d_code_chips * samples_per_chip);
    d_chips.reserve(3UL * d_antennas * static_cast<std::size_t>(d_code_chips + shaper.taps()));
    d_shaped.reserve(static_cast<std::size_t>(d_code_chips * samples_per_chip) + 2);
}

void RadioUser::append_symbol()
{
    const std::size_t end = d_chips.size();
    if (d_silent_chips > 0) {
        const auto silence = std::min<std::uint64_t>(d_silent_chips, d_code_chips);
        d_chips.resize(end + silence * d_antennas);
        d_silent_chips -= silence;
        return;
    }
    d_signal.add_next(d_window.data());
    const int values = d_code_chips * d_antennas;
    d_chips.resize(end + values);
    kernels().narrow(d_window.data(), values, &d_chips[end]);
    shift_window(d_window, values);
}

void RadioUser::add_next(std::vector<Sample>& samples)
{
    const int count = length_of(samples) / d_antennas;
    const std::uint64_t end = d_position + d_step * count;
    while (d_chips.size() / d_antennas < end / one_sample + d_shaper.taps()) {
        append_symbol();
    }
    d_shaped.resize(count);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        d_shaper.run(
            samples_of(d_chips.data(), length_of(d_chips) / d_antennas, antenna, d_antennas),
            d_position, d_step, count, d_shaped.data());
        rotate(d_shaped.data(), count, d_phase_rad, d_phase_step_rad);
        for (int n = 0; n < count; ++n) {
            samples[n * d_antennas + antenna] += d_shaped[n];
        }
    }
    d_chips.erase(d_chips.begin(),
                  d_chips.begin() + static_cast<std::ptrdiff_t>(end / one_sample * d_antennas));
    d_position = end % one_sample;
    d_phase_rad = std::remainder(d_phase_rad + count * d_phase_step_rad, two_pi);
}

} // namespace gr::smccm
