// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "record.h"

namespace gr::smccm {

/// Measures how fast a track's channel moves, so that a fade is not taken for its end.
class FadingMeter
{
public:
    /// A long code's shape is left out, since the clock's slide moves it as much as fading would.
    explicit FadingMeter(bool counts_shape) : d_counts_shape(counts_shape) {}

    /// Takes in the segments up to, but without, this one.
    void follow(const Record& record, std::int64_t end);

    /// By what share the channel may change each symbol; 0 if noise explains all that it has.
    float share_each_symbol() const;

private:
    void add(const Record::Segment& now, const Record::Segment& before);

    std::int64_t d_next = 0;
    float d_variance = 0;
    float d_pairs = 0;
    bool d_counts_shape;
    Samples d_taps;
};

} // namespace gr::smccm
