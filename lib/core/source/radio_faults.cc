// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_faults.h"

#include "core/signal/algebra.h"

namespace gr::smccm {

RadioFaults::RadioFaults(const Scenario& scenario)
    : d_scenario(scenario),
      d_symbol_samples(length_of(scenario.users.front().code) * scenario.samples_per_chip),
      d_random(scenario.seed, RandomStream::Purpose::faults, 1)
{
}

void RadioFaults::apply(std::vector<Sample>& samples)
{
    const Scenario& scenario = d_scenario;
    if (!has_radio_faults(scenario)) {
        return;
    }
    constexpr double rad_per_deg = pi / 180;
    const double walk_rad = scenario.phase_noise_deg * rad_per_deg / std::sqrt(d_symbol_samples);
    const Complex stepped_gain =
        std::polar(std::pow(10, scenario.gain_step_db / 20), scenario.phase_jump_deg * rad_per_deg);
    for (auto next = samples.begin(); next != samples.end();) {
        const double symbols = static_cast<double>(d_samples) / d_symbol_samples;
        const bool stepped = std::fmod(symbols / scenario.step_interval_symbols, 2) >= 1;
        const Sample gain(std::polar(1.0, d_phase_rad) * (stepped ? stepped_gain : 1));
        for (int antenna = 0; antenna < scenario.antennas; ++antenna, ++next) {
            *next = times(*next, gain);
        }
        const double cycles_per_symbol = scenario.carrier_ramp_cycles_per_symbol * symbols +
                                         (stepped ? scenario.carrier_step_cycles_per_symbol : 0);
        d_phase_rad += two_pi * cycles_per_symbol / d_symbol_samples;
        d_phase_rad += walk_rad > 0 ? walk_rad * d_random.gaussian(d_samples) : 0;
        ++d_samples;
    }
    d_phase_rad = std::remainder(d_phase_rad, two_pi);
}

} // namespace gr::smccm
