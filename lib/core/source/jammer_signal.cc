// SPDX-License-Identifier: GPL-3.0-or-later
#include "jammer_signal.h"

#include "core/signal/algebra.h"

namespace gr::smccm {
namespace {

/// The share of each period that a pulsed jammer fills.
constexpr double pulse_duty = 0.05;

} // namespace

JammerSignal::JammerSignal(const Scenario& scenario)
    : d_scenario(scenario),
      d_symbol_samples(length_of(scenario.users.front().code) * scenario.samples_per_chip),
      d_random(scenario.seed, RandomStream::Purpose::faults, 0),
      d_steering(
          steering_vector(scenario.antennas,
                          scenario.jammer_direction_deg,
                          RandomStream(scenario.seed, RandomStream::Purpose::faults, 2).uniform(0)))
{
}

bool JammerSignal::is_on(double periods) const
{
    switch (d_scenario.jammer) {
    case Jammer::keyed:
        return std::fmod(periods, 2) >= 1;
    case Jammer::pulsed:
        return std::fmod(periods, 1) >= 1 - pulse_duty;
    default:
        return true;
    }
}

double JammerSignal::cycles_per_chip(double periods) const
{
    double share = 0; // of the width, from its centre
    if (d_scenario.jammer == Jammer::fm) {
        share = std::sin(two_pi * periods) / 2;
    } else if (d_scenario.jammer == Jammer::swept) {
        share = std::fmod(periods, 1) - 0.5;
    } else if (d_scenario.jammer == Jammer::hopping || d_scenario.jammer == Jammer::pulsed) {
        share = d_random.uniform(static_cast<std::uint64_t>(periods)) - 0.5;
    }
    return d_scenario.tone_cycles_per_chip + share * d_scenario.jammer_width_cycles_per_chip;
}

Complex JammerSignal::next_value(double amplitude)
{
    const std::uint64_t index = d_samples++;
    if (d_scenario.jammer == Jammer::noise) {
        return amplitude * std::sqrt(d_scenario.samples_per_chip / 2) *
               Complex(d_random.gaussian(2 * index), d_random.gaussian(2 * index + 1));
    }
    const double periods =
        static_cast<double>(index) / (d_symbol_samples * d_scenario.jammer_period_symbols);
    const Complex value = is_on(periods) ? std::polar(amplitude, d_phase_rad) : 0;
    d_phase_rad += two_pi * cycles_per_chip(periods) / d_scenario.samples_per_chip;
    return value;
}

void JammerSignal::add_next(std::vector<Sample>& samples)
{
    if (!d_scenario.tone_db) {
        return;
    }
    const double amplitude = std::sqrt(std::pow(10, *d_scenario.tone_db / 10) / d_symbol_samples);
    for (auto next = samples.begin(); next != samples.end();) {
        const Complex value = next_value(amplitude);
        for (const Complex gain : d_steering) {
            *next++ += Sample(times(gain, value));
        }
    }
    d_phase_rad = std::remainder(d_phase_rad, two_pi);
}

} // namespace gr::smccm
