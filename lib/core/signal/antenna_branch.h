// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_filter.h"
#include "tuner.h"

#include <optional>

namespace gr::smccm {

/// One antenna's own part of the front end: DC removal, tuning, the chip matched filter and the
/// channel filter.
class AntennaBranch
{
public:
    struct Timing
    {
        std::uint64_t first_position; ///< of the matched filter, after so much silence:
        std::size_t silent_samples;
        std::uint64_t step;
        std::size_t block_samples;
    };

    /// It keeps the reference.
    AntennaBranch(const Resampler& matched_filter,
                  const Timing& timing,
                  int stored_samples_per_chip,
                  double offset_cycles_per_sample);

    Tuner& tuner() { return d_tuner; }

    /// Replaces a block by the stored samples that are finished. If the stream ends with it,
    /// `final_silence` has how many samples of silence follow.
    void run(std::vector<Sample>& samples, std::optional<std::size_t> final_silence);

private:
    void remove_dc(std::vector<Sample>& samples);
    void filter(std::vector<Sample>& out);

    const Resampler& d_matched_filter;
    Timing d_timing;
    Tuner d_tuner;
    std::optional<ChannelFilter> d_channel_filter;

    Complex d_dc = 0;
    double d_block_power = 0;
    int d_averaged_blocks = 0;

    std::vector<Sample> d_tuned;
    std::uint64_t d_position; // of the matched filter in that
};

} // namespace gr::smccm
