// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulse_train.h"

#include "core/signal/blocks.h"
#include "core/signal/quantile.h"

namespace gr::smccm {
namespace {

/// Power is summed over bins of up to a chip.
constexpr int frame_bins = 512;
constexpr int transform_bins = 2 * frame_bins;

/// Trains with longer periods leave clean cells for the blanker to see.
constexpr double shortest_period_chips = 2.5;
constexpr double longest_period_chips = 64;

/// A line's amplitude, over the mean power. A train that costs 1 dB has the first if its pulses are
/// short, and the second at any duty. Noise has about 0.05, and two BPSK users up to 0.11.
constexpr float sparse_line = 0.19F;
constexpr float dense_line = 0.3F;
constexpr float sparse_train_duty = 0.2F;
/// Where a train seems to fill more, its gaps are the nulls of two tones that beat.
constexpr float dense_train_duty = 0.8F;

/// A longer code has too many lines for any to be that strong.
constexpr double longest_lined_chips = 130;

/// Of the power. A lone user has about 0.8, and pulses of noise up to 0.4.
constexpr float repeated_share = 0.55F;
constexpr double fewest_compared_chips = 8;

/// A line has this power over the median beside it. Two BPSK users on a short code make peaks as
/// high, but broad ones, which reach that in two frames less than once in 10^4.
constexpr float least_prominence = 8;

float power_beside(const Samples& spectrum, Eigen::Index bin)
{
    constexpr int nearest_bins = 5; // past the line's own side lobes
    std::array<float, 20> powers{};
    for (int k = 0; k < length_of(powers); ++k) {
        const int apart = (nearest_bins + k / 2) * (k % 2 == 0 ? 1 : -1);
        powers[k] = power_of(spectrum[std::abs(bin + apart)]);
    }
    return value_of_rank(powers.data(), length_of(powers), length_of(powers) / 2);
}

} // namespace

bool repeats_like_user(
    const Sample* samples, int count, int antennas, double period_samples, double samples_per_chip)
{
    const auto period = antennas * static_cast<int>(std::lround(period_samples));
    const int part =
        std::max(period / 2, antennas * static_cast<int>(fewest_compared_chips * samples_per_chip));
    float repeated = 0;
    float energy = 0;
    for (const Sample* at = samples; at - samples + period + part <= 1L * count * antennas;
         at += part) {
        repeated += std::abs(inner(at, at + period, part));
        energy += (energy_of(at, part) + energy_of(at + period, part)) / 2;
    }
    return repeated > repeated_share * energy;
}

PulseTrainDetector::PulseTrainDetector(std::vector<double> periods_samples,
                                       double samples_per_chip,
                                       int antennas)
    : d_periods_samples(std::move(periods_samples)),
      d_samples_per_chip(samples_per_chip),
      d_antennas(antennas),
      d_bin_samples(std::max(1, static_cast<int>(samples_per_chip))),
      d_frame(1L * frame_bins * d_bin_samples * antennas),
      d_fft(transform_bins),
      d_last_lines(Eigen::ArrayXf::Zero(transform_bins / 2))
{
}

void PulseTrainDetector::add(const Sample* samples, int count)
{
    for (count *= d_antennas; count > 0;) {
        const int taken = std::min(count, length_of(d_frame) - d_filled);
        std::copy_n(samples, taken, d_frame.begin() + d_filled);
        samples += taken;
        count -= taken;
        d_filled = (d_filled + taken) % length_of(d_frame);
        if (d_filled == 0) {
            finish_frame();
        }
    }
}

void PulseTrainDetector::finish_frame()
{
    const float energy = energy_of(d_frame);
    const float scale = std::isnormal(energy) ? 1 / energy : 0;
    const Sample* sample = d_frame.data();
    for (int bin = 0; bin < frame_bins; ++bin) {
        float sum = 0;
        for (int k = 0; k < d_bin_samples * d_antennas; ++k) {
            sum += power_of(*sample++);
        }
        d_fft.in[bin] = scale * (sum - energy / frame_bins);
    }
    d_fft.forward();
    const double transform_chips = transform_bins * d_bin_samples / d_samples_per_chip;
    const auto first = static_cast<int>(transform_chips / longest_period_chips);
    const int count = static_cast<int>(transform_chips / shortest_period_chips) - first;
    const auto lines = d_fft.out.segment(first, count).array().abs2();
    Eigen::Index peak = 0;
    const float line = std::sqrt(lines.min(d_last_lines.head(count)).maxCoeff(&peak));
    d_last_lines.head(count) = lines;
    // One user with a strong echo has lines too, at multiples of the symbol rate.
    const auto is_users = [&](double period_samples) {
        const double bins_apart = transform_bins * d_bin_samples / period_samples;
        return period_samples < longest_lined_chips * d_samples_per_chip &&
               std::abs(std::remainder(static_cast<double>(first + peak), bins_apart)) < 0.7 &&
               repeats_like_user(d_frame.data(), length_of(d_frame) / d_antennas, d_antennas,
                                 period_samples, d_samples_per_chip);
    };
    const bool is_train =
        line > sparse_line &&
        line * line > least_prominence * power_beside(d_fft.out, first + peak) &&
        std::none_of(d_periods_samples.begin(), d_periods_samples.end(), is_users);
    d_most_duty = !is_train ? 0 : line > dense_line ? dense_train_duty : sparse_train_duty;
}

} // namespace gr::smccm
