// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulse_blanker.h"

#include "core/signal/quantile.h"

#include <algorithm>
#include <numeric>

namespace gr::smccm {
namespace {

constexpr int segment_periods = 2;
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

/// A segment has pulses if a sample, a cell or a quarter of the cells is so many times the floor.
/// Noise does that less than once in 10^8, even if it is real-valued.
constexpr float pulse_sample_ratio = 40;
constexpr float pulse_cell_ratio = 8;
constexpr float pulse_quarter_ratio = 4.5F;

/// Where users' chips add and cancel, the loud ones are many and come about two at a time. So
/// outside a train, pulses must be rarer than the first or longer than the second.
constexpr float sparse_duty = 0.2F;
constexpr double long_pulse_chips = 6;

/// The quiet samples of a segment may have this much more power than the lowest around it.
constexpr float floor_margin = 1.5F;

/// The lock test needs 24 symbols, or 8 of a code that is too long for the Capon search.
int shortest_burst_chips(const std::vector<Code>& codes)
{
    constexpr int longest_short_chips = 155;
    int chips = INT32_MAX;
    for (const Code& code : codes) {
        chips = std::min(chips, length_of(code) * (length_of(code) > longest_short_chips ? 8 : 24));
    }
    return chips;
}

/// Each once, the shortest first
std::vector<double> periods_of(const std::vector<Code>& codes, double samples_per_chip)
{
    std::vector<double> periods;
    periods.reserve(codes.size());
    for (const Code& code : codes) {
        periods.push_back(length_of(code) * samples_per_chip);
    }
    std::sort(periods.begin(), periods.end());
    periods.erase(std::unique(periods.begin(), periods.end()), periods.end());
    return periods;
}

} // namespace

PulseBlanker::PulseBlanker(const std::vector<Code>& codes, double samples_per_chip, int antennas)
    : d_periods_samples(periods_of(codes, samples_per_chip)),
      d_samples_per_chip(samples_per_chip),
      d_antennas(antennas),
      d_cell_samples(static_cast<int>(std::lround(cell_chips * samples_per_chip))),
      d_segment_samples(std::clamp(static_cast<int>(std::ceil(
                                       segment_periods * d_periods_samples[0] / d_cell_samples)),
                                   shortest_segment_chips / cell_chips,
                                   longest_segment_chips / cell_chips) *
                        d_cell_samples),
      d_burst_segments(
          std::max(1,
                   static_cast<int>(
                       shortest_burst_chips(codes) * samples_per_chip / d_segment_samples - 1.5))),
      d_trains(d_periods_samples, samples_per_chip, antennas),
      d_mask(d_segment_samples),
      d_levels(d_burst_segments),
      d_powers(1UL * d_segment_samples * antennas)
{
    d_held.reserve(1UL * most_held_samples() * antennas);
    d_levels.reserve(d_burst_segments + most_held_samples() / d_segment_samples + 1);
}

int PulseBlanker::most_held_samples() const
{
    return std::max(d_burst_segments * d_segment_samples, d_trains.first_samples()) +
           d_segment_samples;
}

void PulseBlanker::run(const std::vector<Sample>& in,
                       std::vector<Sample>& out,
                       bool enabled,
                       bool ending)
{
    d_gaps.clear();
    for (auto next = in.begin(); next != in.end();) {
        const auto taken = std::min<std::ptrdiff_t>(
            in.end() - next,
            1L * (d_measured_samples + d_segment_samples) * d_antennas - length_of(d_held));
        d_held.insert(d_held.end(), next, next + taken);
        next += taken;
        if (held_samples() == d_measured_samples + d_segment_samples) {
            take_segment(d_segment_samples);
            release(out, enabled, false);
        }
    }
    if (ending) {
        if (held_samples() > d_measured_samples) {
            take_segment(held_samples() - d_measured_samples);
        }
        release(out, enabled, true);
    }
}

void PulseBlanker::take_segment(int count)
{
    const Sample* const segment = &d_held[1UL * d_measured_samples * d_antennas];
    d_levels.push_back(measure(segment, count));
    d_trains.add(segment, count);
    d_measured_samples += count;
    d_has_begun = d_has_begun || d_measured_samples >= d_trains.first_samples();
}

void PulseBlanker::release(std::vector<Sample>& out, bool enabled, bool ending)
{
    while (d_measured_samples > 0 && (d_has_begun || ending)) {
        const int count = std::min(d_measured_samples, d_segment_samples);
        const Levels& own = d_levels[d_burst_segments];
        const float floor = floor_around();
        const bool stands_out = floor < own.least_floor;
        if (stands_out && length_of(d_levels) <= 2 * d_burst_segments && !ending) {
            return;
        }
        // A user may fill a segment too, between two fades.
        const auto is_users = [&](double period_samples) {
            return own.floor > pulse_quarter_ratio * floor &&
                   repeats_like_user(d_held.data(), count, d_antennas, period_samples,
                                     d_samples_per_chip);
        };
        // Without a floor, as in a coarsely quantised lull, nothing can be called a pulse.
        if (enabled && stands_out && floor > 0 &&
            std::none_of(d_periods_samples.begin(), d_periods_samples.end(), is_users)) {
            blank(d_held.data(), count, floor_margin * floor,
                  std::max(sparse_duty, d_trains.most_duty()));
        } else if (enabled && d_trains.most_duty() > 0) {
            blank(d_held.data(), count, INFINITY, d_trains.most_duty());
        }
        const auto end = d_held.begin() + 1L * count * d_antennas;
        out.insert(out.end(), d_held.begin(), end);
        d_held.erase(d_held.begin(), end);
        d_levels.erase(d_levels.begin());
        d_measured_samples -= count;
        d_released_samples += count;
    }
}

/// The highest level that lasts as long as a burst, beside or around the first segment that is held
/// (a morphological opening). Later segments can only raise it.
float PulseBlanker::floor_around() const
{
    float highest = 0;
    const int last_first = std::min(d_burst_segments, length_of(d_levels) - d_burst_segments - 1);
    for (int first = 0; first <= last_first; ++first) {
        float lowest = INFINITY;
        for (int k = first; k <= first + d_burst_segments; ++k) {
            lowest = k == d_burst_segments ? lowest : std::min(lowest, d_levels[k].floor);
        }
        highest = std::max(highest, lowest);
    }
    return highest;
}

Eigen::Map<Eigen::ArrayXf> PulseBlanker::powers_of(const Sample* segment, int count)
{
    std::fill_n(d_powers.begin(), count * d_antennas, 0.0F);
    kernels().add_powers(segment, count * d_antennas, d_powers.data());
    for (std::ptrdiff_t n = 0; n < count && d_antennas > 1; ++n) {
        const auto first = d_powers.begin() + n * d_antennas;
        d_powers[n] = std::accumulate(first, first + d_antennas, 0.0F);
    }
    return {d_powers.data(), count};
}

PulseBlanker::Levels PulseBlanker::measure(const Sample* segment, int count)
{
    const int cells = count / d_cell_samples;
    const auto powers = powers_of(segment, count);
    Levels levels{0, powers.maxCoeff() / pulse_sample_ratio};
    if (cells == 0) {
        return levels;
    }
    const float mean = powers.mean();
    const bool is_impulsive =
        mean > 0 && (powers * (1 / mean)).square().mean() > impulsive_kurtosis;
    for (Eigen::Index cell = 0; cell < cells; ++cell) {
        d_powers[cell] = powers.segment(cell * d_cell_samples, d_cell_samples).mean();
    }
    levels.least_floor =
        std::max(levels.least_floor, powers.head(cells).maxCoeff() / pulse_cell_ratio);
    levels.least_floor =
        std::max(levels.least_floor,
                 value_of_rank(d_powers.data(), cells, cells * 3 / 4) / pulse_quarter_ratio);
    levels.floor = value_of_rank(d_powers.data(), cells, cells / 4) / cell_quartile;
    if (is_impulsive) {
        levels.floor =
            value_of_rank(powers_of(segment, count).data(), count, count / 4) / sample_quartile;
    }
    return levels;
}

/// Each sample keeps the share that is its chance of being clean.
void PulseBlanker::blank(Sample* segment, int count, float most_floor, float most_duty)
{
    if (!d_mask.find(powers_of(segment, count), most_floor)) {
        return;
    }
    const auto loud = d_mask.loud().head(count);
    const bool are_long =
        std::isfinite(most_floor) && d_mask.pulse_samples() > long_pulse_chips * d_samples_per_chip;
    if (are_long || loud.mean() <= most_duty) {
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            for (int i = 0; i < count; ++i) {
                segment[i * d_antennas + antenna] *= 1 - loud[i];
            }
        }
        d_blanked += (loud > 0.5F).count();
        for (int first = 0, end = 0; first < count; first = end + 1) {
            for (end = first; end < count && loud[end] > 0.5F; ++end) {
            }
            if (end - first >= d_cell_samples) {
                d_gaps.push_back({d_released_samples + first, d_released_samples + end});
            }
        }
    }
}

} // namespace gr::smccm
