// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include <algorithm>

namespace gr::smccm {
namespace {

constexpr int dc_block_chips = 1024;
constexpr int most_averaged_blocks = 32;

/// The filter starts this many chips before the input, where its response to it begins.
constexpr int run_in_chips = 20;

} // namespace

FrontEnd::FrontEnd(const ReceiverSettings& settings, int margin_chips, std::int64_t history_chips)
    : d_matched_filter(chip_pulse(settings.samples_per_chip, settings.rolloff),
                       settings.samples_per_chip / 1024),
      d_step(to_position(settings.samples_per_chip / 2)),
      d_samples_per_chip(2 * static_cast<double>(d_step) / one_sample),
      d_origin_sample(std::fmod(settings.start_sample.value_or(0), d_samples_per_chip)),
      d_margin_chips(margin_chips + run_in_chips),
      d_block_samples(static_cast<std::size_t>(dc_block_chips * settings.samples_per_chip)),
      d_store(-d_margin_chips,
              history_chips + 2L * d_margin_chips + 2L * dc_block_chips +
                  static_cast<std::int64_t>(piece_samples / settings.samples_per_chip))
{
    d_store.extend(2 * static_cast<std::size_t>(margin_chips));
    const double silence = std::ceil(run_in_chips * d_samples_per_chip);
    d_input.resize(static_cast<std::size_t>(silence) + d_matched_filter.lead());
    d_position = to_position(silence + sample_at(-run_in_chips));
    d_block.reserve(d_block_samples);
}

void FrontEnd::push(const Sample* samples, std::size_t count)
{
    d_samples_taken += count;
    for (const Sample* const end = samples + count; samples != end;) {
        const std::size_t taken =
            std::min<std::size_t>(end - samples, d_block_samples - d_block.size());
        d_block.insert(d_block.end(), samples, samples + taken);
        samples += taken;
        if (d_block.size() == d_block_samples) {
            remove_dc();
            filter();
        }
    }
}

void FrontEnd::finish()
{
    if (!d_block.empty()) {
        remove_dc();
    }
    d_input.resize(d_input.size() + d_matched_filter.taps() +
                   static_cast<std::size_t>(d_margin_chips * d_samples_per_chip));
    filter();
    d_finished = true;
}

void FrontEnd::remove_dc()
{
    const auto count = static_cast<Eigen::Index>(d_block.size());
    Eigen::Map<Eigen::VectorXcf> block(d_block.data(), count);
    const Eigen::Map<const Eigen::VectorXf> parts(reinterpret_cast<float*>(d_block.data()),
                                                  2 * count);
    if (!(parts.squaredNorm() < 1e32F)) {
        for (Sample& sample : d_block) {
            if (!(power_of(sample) < 1e32F)) {
                sample = 0;
                ++d_invalid_samples;
            }
        }
    }
    // After a jump in level the old average would be a false DC of its own.
    const double power = parts.squaredNorm() / static_cast<double>(count);
    const bool steady = power < 4 * d_block_power && d_block_power < 4 * power;
    d_averaged_blocks = steady ? std::min(d_averaged_blocks + 1, most_averaged_blocks) : 1;
    d_block_power = power;
    if (d_block.size() == d_block_samples || d_samples_taken < d_block_samples) {
        d_dc += (Complex(block.mean()) - d_dc) / static_cast<double>(d_averaged_blocks);
    }
    block.array() -= Sample(d_dc);
    d_input.insert(d_input.end(), d_block.begin(), d_block.end());
    d_block.clear();
}

void FrontEnd::filter()
{
    const auto taps = static_cast<std::size_t>(d_matched_filter.taps());
    const std::uint64_t end = d_input.size() < taps ? 0 : (d_input.size() - taps + 1) * one_sample;
    if (end <= d_position) {
        return;
    }
    const std::uint64_t count = (end - d_position + d_step - 1) / d_step;
    d_matched_filter.run(d_input.data(), d_position, d_step, static_cast<int>(count),
                         d_store.extend(count));
    d_position += count * d_step;
    d_input.erase(d_input.begin(),
                  d_input.begin() + static_cast<std::ptrdiff_t>(d_position / one_sample));
    d_position %= one_sample;
}

} // namespace gr::smccm
