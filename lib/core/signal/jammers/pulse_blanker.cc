// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulse_blanker.h"

#include "core/signal/quantile.h"
#include <algorithm>

namespace gr::smccm {
namespace {

constexpr int segment_periods = 4;
constexpr int shortest_segment_chips = 128;
constexpr int longest_segment_chips = 2048;

/// Power is first averaged over cells this long, which hides the nulls between a few users' chips.
constexpr int cell_chips = 8;

/// The floor comes from the lowest quarter, so pulses may fill the rest. These are that quartile
/// over the mean, for a cell of noise and for one sample of it.
constexpr float cell_quartile = 0.75F;
constexpr float sample_quartile = 0.29F;

/// Pulses too short and dense to leave clean cells show in the mean of |x|^4 over the squared
/// power. That is 2 for complex noise, 3 for real noise, and less for spread signals.
constexpr float impulsive_kurtosis = 4.5F;

/// A segment has pulses if a sample or a cell is so many times the floor. Noise does that less than
/// once in 10^8, even if it is real-valued.
constexpr float pulse_sample_ratio = 40;
constexpr float pulse_cell_ratio = 8;

/// Then every sample above this goes, which spares nearly all of the users' own.
constexpr float blanking_ratio = 9;

float lowest_quartile(std::vector<float>& values)
{
    return value_of_rank(values.data(), length_of(values), length_of(values) / 4);
}

} // namespace

PulseBlanker::PulseBlanker(int period_chips, double samples_per_chip)
    : d_cell_samples(static_cast<int>(std::lround(cell_chips * samples_per_chip))),
      d_segment_samples(std::clamp(segment_periods * period_chips,
                                   shortest_segment_chips,
                                   longest_segment_chips) /
                        cell_chips * d_cell_samples),
      d_held(d_segment_samples),
      d_powers(d_segment_samples)
{
}

PulseBlanker::Levels PulseBlanker::measure(const Sample* segment, int count)
{
    const int cells = count / d_cell_samples;
    d_powers.resize(count);
    Eigen::Map<Eigen::ArrayXf> powers(d_powers.data(), count);
    powers = 0;
    kernels().add_powers(segment, count, d_powers.data());
    if (cells == 0) {
        return {0, count > 0 ? powers.maxCoeff() : 0, 0};
    }
    Levels levels{0, powers.maxCoeff(), 0};
    const float mean = powers.mean();
    if (mean > 0 && (powers * (1 / mean)).square().mean() > impulsive_kurtosis) {
        levels.floor = lowest_quartile(d_powers) / sample_quartile;
        return levels;
    }
    for (Eigen::Index cell = 0; cell < cells; ++cell) {
        d_powers[cell] = powers.segment(cell * d_cell_samples, d_cell_samples).mean();
    }
    levels.peak_cell = powers.head(cells).maxCoeff();
    d_powers.resize(cells);
    levels.floor = lowest_quartile(d_powers) / cell_quartile;
    return levels;
}

void PulseBlanker::exchange(Sample* segment, int valid, bool enabled)
{
    const Levels next = enabled ? measure(segment, valid) : Levels();
    const Levels& held = d_held_levels;
    const float floor = std::max({d_earlier_floor, held.floor, next.floor});
    // Without a floor, as in a coarsely quantised lull, nothing can be called a pulse.
    if (enabled && floor > 0 &&
        (held.peak > pulse_sample_ratio * floor || held.peak_cell > pulse_cell_ratio * floor)) {
        for (Sample& sample : d_held) {
            if (power_of(sample) > blanking_ratio * floor) {
                sample = 0;
                ++d_blanked;
            }
        }
    }
    Eigen::Map<Eigen::VectorXcf>(segment, d_segment_samples)
        .swap(Eigen::Map<Eigen::VectorXcf>(d_held.data(), d_segment_samples));
    d_earlier_floor = held.floor;
    d_held_levels = next;
}

} // namespace gr::smccm
