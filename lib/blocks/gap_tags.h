// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>

namespace gr::smccm {

/// Finds lost samples from a radio's tags. A source sends these at its start, and again after an
/// overflow.
class GapTags
{
public:
    /// Whether samples were lost just before this tag's. Tags must come in order; of several on one
    /// sample, only the first says so.
    bool marks_gap(const gr::tag_t& tag)
    {
        const std::string key = pmt::write_string(tag.key);
        if ((key != "rx_time" && key != "rx_rate" && key != "rx_freq") ||
            tag.offset <= d_last_gap) {
            return false;
        }
        d_last_gap = tag.offset;
        return true;
    }

private:
    std::uint64_t d_last_gap = 0;
};

} // namespace gr::smccm
