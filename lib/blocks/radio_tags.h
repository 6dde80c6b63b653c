// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>
#include <gnuradio/tags.h>

#include <optional>

namespace gr::smccm {

/// Reads a radio's rx_time, rx_rate and rx_freq tags. Sources send them again after an overflow,
/// but also when nothing has happened, so only a changed value proves anything.
class SMCCM_API RadioTags
{
public:
    /// What a tag says of the point just before its sample.
    struct News
    {
        bool gap = false;
        bool possible_gap = false;
        double retune_cycles_per_sample = 0;
    };

    /// Tags must come in order.
    News read(const gr::tag_t& tag);

private:
    struct Time
    {
        std::uint64_t sample;
        double whole_seconds; // apart, as a double cannot hold both to a sample
        double fraction;
    };

    bool time_jumps(const gr::tag_t& tag);

    std::optional<double> d_rate_hz;
    std::optional<double> d_frequency_hz;
    std::optional<Time> d_time;
};

} // namespace gr::smccm
