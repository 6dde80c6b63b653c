// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulses.h"

#include <algorithm>
#include <cmath>

namespace gr::smccm {
namespace {

constexpr double low_pass_reach_chips = 5;
constexpr double low_pass_edge_cycles_per_chip = 0.3;

/// The sum of a pulse at each of a chip's samples, scaled to about unit energy.
Pulse summed_over_chip(const Pulse& piece, double samples_per_chip)
{
    const int pieces = static_cast<int>(std::ceil(samples_per_chip));
    const double width = samples_per_chip - 1;
    return {[=](double samples) {
                double sum = 0;
                for (int k = 0; k < pieces; ++k) {
                    sum += piece.at(samples + width / 2 - width * k / (pieces - 1));
                }
                return sum * std::sqrt(samples_per_chip) / pieces;
            },
            piece.reach + width / 2};
}

} // namespace

double sinc(double x)
{
    if (x == std::round(x)) {
        return x == 0 ? 1 : 0;
    }
    return std::sin(M_PI * x) / (M_PI * x);
}

double root_raised_cosine(double chips, double rolloff)
{
    // This form has no removable singularity to step around.
    return (1 - rolloff) * sinc((1 - rolloff) * chips) +
           rolloff * (sinc(rolloff * chips + 0.25) * std::cos(M_PI * (chips + 0.25)) +
                      sinc(rolloff * chips - 0.25) * std::cos(M_PI * (chips - 0.25)));
}

Pulse interpolation_pulse(int reach)
{
    return {[reach](double samples) {
                const double edge = samples / reach;
                return std::abs(edge) < 1 ? sinc(samples) * sinc(edge) : 0.0; // Lanczos
            },
            static_cast<double>(reach)};
}

Pulse chip_pulse(double samples_per_chip, std::optional<double> rolloff)
{
    if (samples_per_chip == 1) {
        return interpolation_pulse(8);
    }
    if (rolloff) {
        const double reach = samples_per_chip * std::clamp(std::round(1.4 / *rolloff), 4.0, 16.0);
        return {[=](double samples) {
                    return std::abs(samples) < reach
                               ? root_raised_cosine(samples / samples_per_chip, *rolloff) /
                                     std::sqrt(samples_per_chip)
                               : 0.0;
                },
                reach};
    }
    return summed_over_chip(interpolation_pulse(4), samples_per_chip);
}

Pulse low_pass_pulse(double cutoff_cycles_per_chip, double samples_per_chip)
{
    const double reach = low_pass_reach_chips * samples_per_chip;
    const double band = 2 * cutoff_cycles_per_chip / samples_per_chip;
    return {[=](double samples) {
                const double edge = samples / reach;
                const double blackman =
                    0.42 + 0.5 * std::cos(M_PI * edge) + 0.08 * std::cos(2 * M_PI * edge);
                return std::abs(edge) < 1 ? band * sinc(band * samples) * blackman : 0.0;
            },
            reach};
}

Pulse receive_pulse(double samples_per_chip,
                    std::optional<double> rolloff,
                    int output_samples_per_chip)
{
    const double cutoff_cycles_per_chip = output_samples_per_chip / 2.0;
    if (rolloff || samples_per_chip / 2 < cutoff_cycles_per_chip + low_pass_edge_cycles_per_chip) {
        return chip_pulse(samples_per_chip, rolloff);
    }
    return summed_over_chip(low_pass_pulse(cutoff_cycles_per_chip, samples_per_chip),
                            samples_per_chip);
}

Resampler::Resampler(const Pulse& pulse, double resolution)
    : d_taps(static_cast<int>(std::ceil(2 * pulse.reach / resampler_tap_multiple)) *
             resampler_tap_multiple),
      d_phase_bits(std::max(1, static_cast<int>(std::ceil(-std::log2(2 * resolution)))))
{
    const int phases = 1 << d_phase_bits;
    d_rows.resize(static_cast<std::size_t>(phases + 1) * d_taps / resampler_tap_multiple);
    std::size_t entry = 0;
    for (int phase = 0; phase <= phases; ++phase) {
        for (int tap = 0; tap < d_taps; ++tap, ++entry) {
            const double samples = tap - lead() - static_cast<double>(phase) / phases;
            auto& group = d_rows[entry / resampler_tap_multiple].values;
            const std::size_t lane = 2 * (entry % resampler_tap_multiple);
            group[lane] = group[lane + 1] = static_cast<float>(pulse.at(samples));
        }
    }
}

} // namespace gr::smccm
