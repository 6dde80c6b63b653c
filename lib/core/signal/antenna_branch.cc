// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_branch.h"

#include "algebra.h"

#include <algorithm>
#include <array>

namespace gr::smccm {
namespace {

/// DC is the mean of at most so many blocks, since the level last jumped by this ratio.
constexpr int most_averaged_blocks = 32;
constexpr double steady_level_ratio = 4;

/// The mean and the power of a block, less its parts that are far louder than the quietest. The
/// chance mean of a loud burst would be a strong tone beside a user who follows it.
std::pair<Complex, double> quiet_mean(const Eigen::Ref<const Eigen::VectorXcf>& block)
{
    constexpr int parts = 16;
    constexpr double loud_ratio = 30;
    const auto part = [&](int k) {
        const Eigen::Index first = k * block.size() / parts;
        return block.segment(first, (k + 1) * block.size() / parts - first);
    };
    std::array<double, parts> energies{};
    double least = INFINITY;
    for (int k = 0; k < parts; ++k) {
        energies[k] = energy_of(part(k).data(), length_of(part(k)));
        least = energies[k] > 0 ? std::min(least, energies[k]) : least;
    }
    Complex sum = 0;
    double energy = 0;
    double count = 0;
    for (int k = 0; k < parts; ++k) {
        if (!(energies[k] > loud_ratio * least)) {
            sum += Complex(part(k).sum());
            energy += energies[k];
            count += length_of(part(k));
        }
    }
    return {sum / count, energy / count};
}

/// Runs of exact zeros were blanked or never sent. They have no DC, and less that they would be a
/// tone.
void subtract_outside_silence(Sample dc, Eigen::Map<Eigen::VectorXcf>& block)
{
    constexpr Eigen::Index shortest_run = 16;
    Eigen::Index done = 0;
    for (Eigen::Index at = 0; at < block.size(); at += shortest_run) {
        Eigen::Index first = at;
        Eigen::Index end = at;
        while (end < block.size() && block[end] == Sample()) {
            ++end;
        }
        while (end > at && first > done && block[first - 1] == Sample()) {
            --first;
        }
        if (end - first >= shortest_run) {
            block.segment(done, first - done).array() -= dc;
            done = at = end;
        }
    }
    block.tail(block.size() - done).array() -= dc;
}

} // namespace

AntennaBranch::AntennaBranch(const Resampler& matched_filter,
                             const Timing& timing,
                             int stored_samples_per_chip,
                             double offset_cycles_per_sample)
    : d_matched_filter(matched_filter),
      d_timing(timing),
      d_tuner(offset_cycles_per_sample),
      d_tuned(timing.silent_samples + matched_filter.lead()),
      d_position(timing.first_position)
{
    if (stored_samples_per_chip > 2) {
        d_channel_filter.emplace(stored_samples_per_chip);
    }
}

void AntennaBranch::run(std::vector<Sample>& samples, std::optional<std::size_t> final_silence)
{
    remove_dc(samples);
    d_tuner.run(samples.data(), samples.size());
    d_tuned.insert(d_tuned.end(), samples.begin(), samples.end());
    if (final_silence) {
        d_tuned.resize(d_tuned.size() + d_matched_filter.taps() + *final_silence);
    }
    filter(samples);
    if (d_channel_filter) {
        d_channel_filter->run(samples, final_silence.has_value());
    }
}

void AntennaBranch::remove_dc(std::vector<Sample>& samples)
{
    if (samples.empty()) {
        return;
    }
    Eigen::Map<Eigen::VectorXcf> block(samples.data(), length_of(samples));
    const auto [mean, power] = quiet_mean(block);
    // After a jump in level the old average would be a false DC of its own.
    const bool steady =
        power < steady_level_ratio * d_block_power && d_block_power < steady_level_ratio * power;
    const bool is_first = d_averaged_blocks == 0;
    d_averaged_blocks = steady ? std::min(d_averaged_blocks + 1, most_averaged_blocks) : 1;
    d_block_power = power;
    if (is_first ||
        2 * samples.size() >= d_timing.block_samples) { // the last may be too short to tell
        d_dc += (mean - d_dc) / static_cast<double>(d_averaged_blocks);
    }
    subtract_outside_silence(Sample(d_dc), block);
}

void AntennaBranch::filter(std::vector<Sample>& out)
{
    const std::uint64_t step = d_timing.step;
    const auto taps = static_cast<std::size_t>(d_matched_filter.taps());
    const std::uint64_t end = d_tuned.size() < taps ? 0 : (d_tuned.size() - taps + 1) * one_sample;
    const std::uint64_t count = end <= d_position ? 0 : (end - d_position + step - 1) / step;
    out.resize(count);
    d_matched_filter.run(d_tuned.data(), d_position, step, static_cast<int>(count), out.data());
    d_position += count * step;
    const std::uint64_t spent = std::min<std::uint64_t>(d_position / one_sample, d_tuned.size());
    d_tuned.erase(d_tuned.begin(), d_tuned.begin() + static_cast<std::ptrdiff_t>(spent));
    d_position -= spent * one_sample;
}

} // namespace gr::smccm
