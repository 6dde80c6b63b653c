// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include <algorithm>
#include <array>

namespace gr::smccm {
namespace {

constexpr int block_chips = 1024;

/// DC is the mean of at most so many blocks, since the level last jumped by this ratio.
constexpr int most_averaged_blocks = 32;
constexpr double steady_level_ratio = 4;

/// The filter starts this many chips before the input, where its response to it begins.
constexpr int run_in_chips = 20;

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

} // namespace

/// Two hold a root raised cosine. A rectangular chip's side lobes need more, where the input has
/// them; those past six gained nothing on the recordings of benchmarks/real_air.py.
int FrontEnd::stored_rate_for(const ReceiverSettings& settings)
{
    constexpr double widest_without_side_lobes = 2.5;
    constexpr int most_samples_per_chip = 6;
    if (settings.rolloff || settings.samples_per_chip <= widest_without_side_lobes) {
        return 2;
    }
    return std::min(most_samples_per_chip, static_cast<int>(std::ceil(settings.samples_per_chip)));
}

FrontEnd::FrontEnd(const std::vector<Code>& codes,
                   const ReceiverSettings& settings,
                   int margin_chips,
                   std::int64_t history_chips)
    : d_stored_samples_per_chip(stored_rate_for(settings)),
      d_pulses(codes, settings.samples_per_chip),
      d_tuner(settings.offset_cycles_per_sample),
      d_matched_filter(
          receive_pulse(settings.samples_per_chip, settings.rolloff, d_stored_samples_per_chip),
          settings.samples_per_chip / 1024),
      d_narrowband(codes, d_stored_samples_per_chip),
      d_removes_jammers(settings.remove_jammers),
      d_step(to_position(settings.samples_per_chip / d_stored_samples_per_chip)),
      d_samples_per_chip(d_stored_samples_per_chip * static_cast<double>(d_step) / one_sample),
      d_origin_sample(std::fmod(settings.start_sample.value_or(0), d_samples_per_chip)),
      d_margin_chips(margin_chips + run_in_chips),
      d_block_samples(static_cast<std::size_t>(block_chips * settings.samples_per_chip)),
      d_store(
          d_stored_samples_per_chip,
          -d_margin_chips,
          history_chips + 2L * (d_margin_chips + block_chips) + d_narrowband.most_held_samples() +
              static_cast<std::int64_t>(d_pulses.most_held_samples() / settings.samples_per_chip))
{
    d_store.extend(d_stored_samples_per_chip * static_cast<std::size_t>(margin_chips));
    const double silence = std::ceil(run_in_chips * d_samples_per_chip);
    d_tuned.resize(static_cast<std::size_t>(silence) + d_matched_filter.lead());
    d_position = to_position(silence + sample_at(-run_in_chips));
    d_block.reserve(d_block_samples);
    if (d_stored_samples_per_chip > 2) {
        d_channel_filter.emplace(d_stored_samples_per_chip);
    }
}

std::size_t FrontEnd::push(const Sample* samples, std::size_t count)
{
    const std::size_t taken = std::min(count, d_block_samples - d_block.size());
    d_block.insert(d_block.end(), samples, samples + taken);
    d_samples_taken += taken;
    if (d_block.size() == d_block_samples) {
        process_block(false);
    }
    return taken;
}

void FrontEnd::finish()
{
    process_block(true);
    d_finished = true;
}

std::uint64_t FrontEnd::jammed_samples() const
{
    const double chips =
        static_cast<double>(d_narrowband.jammed_samples()) / d_stored_samples_per_chip;
    return std::min(d_samples_taken, static_cast<std::uint64_t>(chips * d_samples_per_chip));
}

void FrontEnd::process_block(bool ending)
{
    d_invalid_samples += zero_invalid(d_block.data(), d_block.size());
    d_pulses.run(d_block, d_blanked, d_removes_jammers, ending);
    d_block.clear();
    for (const Range& gap : d_pulses.gaps()) {
        d_store.mark_blanked(
            {chip_at(static_cast<double>(gap.first)), chip_at(static_cast<double>(gap.end))});
    }

    remove_dc();
    d_tuner.run(d_blanked.data(), d_blanked.size());
    d_tuned.insert(d_tuned.end(), d_blanked.begin(), d_blanked.end());
    d_blanked.clear();
    if (ending) {
        d_tuned.resize(d_tuned.size() + d_matched_filter.taps() +
                       static_cast<std::size_t>(d_margin_chips * d_samples_per_chip));
    }
    filter();
    if (d_channel_filter) {
        d_channel_filter->run(d_filtered, ending);
    }

    d_narrowband.run(d_filtered, d_cleaned, d_removes_jammers, ending);
    std::copy(d_cleaned.begin(), d_cleaned.end(), d_store.extend(d_cleaned.size()));
    d_cleaned.clear();
}

void FrontEnd::remove_dc()
{
    if (d_blanked.empty()) {
        return;
    }
    Eigen::Map<Eigen::VectorXcf> block(d_blanked.data(), length_of(d_blanked));
    const auto [mean, power] = quiet_mean(block);
    // After a jump in level the old average would be a false DC of its own.
    const bool steady =
        power < steady_level_ratio * d_block_power && d_block_power < steady_level_ratio * power;
    const bool is_first = d_averaged_blocks == 0;
    d_averaged_blocks = steady ? std::min(d_averaged_blocks + 1, most_averaged_blocks) : 1;
    d_block_power = power;
    if (is_first || 2 * d_blanked.size() >= d_block_samples) { // the last may be too short to tell
        d_dc += (mean - d_dc) / static_cast<double>(d_averaged_blocks);
    }
    block.array() -= Sample(d_dc);
}

void FrontEnd::filter()
{
    const auto taps = static_cast<std::size_t>(d_matched_filter.taps());
    const std::uint64_t end = d_tuned.size() < taps ? 0 : (d_tuned.size() - taps + 1) * one_sample;
    const std::uint64_t count = end <= d_position ? 0 : (end - d_position + d_step - 1) / d_step;
    d_filtered.resize(count);
    d_matched_filter.run(d_tuned.data(), d_position, d_step, static_cast<int>(count),
                         d_filtered.data());
    d_position += count * d_step;
    const std::uint64_t spent = std::min<std::uint64_t>(d_position / one_sample, d_tuned.size());
    d_tuned.erase(d_tuned.begin(), d_tuned.begin() + static_cast<std::ptrdiff_t>(spent));
    d_position -= spent * one_sample;
}

} // namespace gr::smccm
