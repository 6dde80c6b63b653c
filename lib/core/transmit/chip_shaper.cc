// SPDX-License-Identifier: GPL-3.0-or-later
#include "chip_shaper.h"

#include <algorithm>

namespace gr::smccm {
namespace {

constexpr int earlier_chips = ChipShaper::memory_chips - 1;

/// In chips. The timing errors then lie about 65 dB below the signal.
constexpr double shaping_resolution = 1.0 / 2048;

double largest_sum(const Pulse& pulse)
{
    constexpr int phases = 256;
    double largest = 0;
    for (int phase = 0; phase < phases; ++phase) {
        double sum = 0;
        for (int chip = 0; chip < ChipShaper::memory_chips; ++chip) {
            sum += std::abs(pulse.at(chip - pulse.reach + 1.0 * phase / phases));
        }
        largest = std::max(largest, sum);
    }
    return largest;
}

} // namespace

ChipShaper::ChipShaper(int period_chips, double samples_per_chip, std::optional<double> rolloff)
    // Rounded down, so that each chip keeps a whole number of samples if it starts with one.
    : d_step(static_cast<std::uint64_t>(one_sample / samples_per_chip)),
      d_period(period_chips * one_sample),
      d_position(d_period),
      d_chips(earlier_chips + period_chips)
{
    if (rolloff && samples_per_chip > 1) {
        const Pulse pulse{[&](double chips) { return root_raised_cosine(chips, *rolloff); },
                          memory_chips / 2.0};
        d_resampler.emplace(pulse, shaping_resolution);
        d_peak = largest_sum(pulse);
    } else {
        d_position += d_step - 1; // where the first sample's span ends
    }
}

Sample* ChipShaper::next_period()
{
    std::copy(d_chips.end() - earlier_chips, d_chips.end(), d_chips.begin());
    d_position -= d_period;
    return &d_chips[earlier_chips];
}

std::uint64_t ChipShaper::samples_until(std::uint64_t position) const
{
    return (d_period + d_step - 1 - position) / d_step;
}

std::uint64_t ChipShaper::samples_for(std::uint64_t periods) const
{
    // One by one, since their product with a period could overflow.
    std::uint64_t samples = 0;
    for (std::uint64_t position = d_position; periods > 0; --periods) {
        position -= d_period;
        const std::uint64_t count = samples_until(position);
        position += count * d_step;
        samples += count;
    }
    return samples;
}

void ChipShaper::write(Sample* samples, int count)
{
    if (d_resampler) {
        d_resampler->run(d_chips.data(), d_position, d_step, count, samples);
        d_position += count * d_step;
        return;
    }
    // Each sample is the mean over its span, which may begin in the chip before.
    for (int n = 0; n < count; ++n, d_position += d_step) {
        const Sample* chip = &d_chips[earlier_chips + d_position / one_sample];
        const float share = static_cast<float>(std::min(d_position % one_sample, d_step)) /
                            static_cast<float>(d_step);
        samples[n] = share * chip[0] + (1 - share) * chip[-1];
    }
}

} // namespace gr::smccm
