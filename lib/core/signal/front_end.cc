// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include "antennas.h"

#include <algorithm>

namespace gr::smccm {
namespace {

constexpr int block_chips = 1024;

/// The filter starts this many chips before the input, where its response to it begins.
constexpr int run_in_chips = 20;

int shortest_period_chips(const std::vector<Code>& codes)
{
    int chips = INT32_MAX;
    for (const Code& code : codes) {
        chips = std::min(chips, length_of(code));
    }
    return chips;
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
    : d_antennas(settings.despreader.antennas),
      d_stored_samples_per_chip(stored_rate_for(settings)),
      d_pulses(codes, settings.samples_per_chip, d_antennas),
      d_matched_filter(
          receive_pulse(settings.samples_per_chip, settings.rolloff, d_stored_samples_per_chip),
          settings.samples_per_chip / 1024),
      d_whitener(d_antennas, shortest_period_chips(codes), d_stored_samples_per_chip),
      d_narrowband(d_antennas, {codes, 1.0 * d_stored_samples_per_chip}),
      d_removes_jammers(settings.remove_jammers),
      d_step(to_position(settings.samples_per_chip / d_stored_samples_per_chip)),
      d_samples_per_chip(d_stored_samples_per_chip * static_cast<double>(d_step) / one_sample),
      d_origin_sample(std::fmod(settings.start_sample.value_or(0), d_samples_per_chip)),
      d_margin_chips(margin_chips + run_in_chips),
      d_block_samples(static_cast<std::size_t>(block_chips * settings.samples_per_chip)),
      d_streams(d_antennas),
      d_store(
          d_stored_samples_per_chip,
          d_antennas,
          -d_margin_chips,
          history_chips + 2L * (d_margin_chips + block_chips) +
              d_narrowband[0].most_held_samples() +
              (d_antennas > 1 ? d_whitener.most_held_samples() / d_stored_samples_per_chip : 0) +
              static_cast<std::int64_t>(d_pulses.most_held_samples() / settings.samples_per_chip))
{
    d_store.extend(d_stored_samples_per_chip * static_cast<std::size_t>(margin_chips));
    const double silence = std::ceil(run_in_chips * d_samples_per_chip);
    const AntennaBranch::Timing timing{to_position(silence + sample_at(-run_in_chips)),
                                       static_cast<std::size_t>(silence), d_step, d_block_samples};
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        d_branches.emplace_back(d_matched_filter, timing, d_stored_samples_per_chip,
                                settings.offset_cycles_per_sample);
    }
    d_block.reserve(d_block_samples * d_antennas);
}

std::size_t FrontEnd::push(const Sample* samples, std::size_t count)
{
    const std::size_t taken = std::min(count, d_block_samples - d_block.size() / d_antennas);
    d_block.insert(d_block.end(), samples, samples + taken * d_antennas);
    d_samples_taken += taken;
    if (d_block.size() == d_block_samples * d_antennas) {
        process_block(false);
    }
    return taken;
}

void FrontEnd::finish()
{
    process_block(true);
    d_finished = true;
}

void FrontEnd::tune(double cycles_per_sample)
{
    for (AntennaBranch& branch : d_branches) {
        branch.tuner().tune_at(d_samples_taken, cycles_per_sample);
    }
}

std::uint64_t FrontEnd::jammed_samples() const
{
    std::uint64_t most = 0;
    for (const NarrowbandStage& stage : d_narrowband) {
        most = std::max(most, stage.jammed_samples());
    }
    const double chips = static_cast<double>(most) / d_stored_samples_per_chip;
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

    const auto silence = static_cast<std::size_t>(d_margin_chips * d_samples_per_chip);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        std::vector<Sample>& stream = d_streams[antenna];
        stream.resize(d_blanked.size() / d_antennas);
        copy_samples(d_blanked.data() + antenna, d_antennas, length_of(stream), stream.data(), 1);
        d_branches[antenna].run(stream, ending ? std::optional(silence) : std::nullopt);
    }
    d_blanked.clear();
    // First, since the next stage treats each stream in its own way, and a jammer would then no
    // longer be the same in all.
    if (d_antennas > 1) {
        d_whitener.run(d_streams, ending);
    }
    Sample* stored = nullptr;
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        d_narrowband[antenna].run(d_streams[antenna], d_cleaned, d_removes_jammers, ending);
        stored = antenna == 0 ? d_store.extend(d_cleaned.size()) : stored;
        copy_samples(d_cleaned.data(), 1, length_of(d_cleaned), stored + antenna, d_antennas);
        d_cleaned.clear();
    }
}

} // namespace gr::smccm
