// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "record.h"

namespace gr::smccm {

/// Measures how fast a track's channel moves, so that a fade is not taken for its end.
class FadingMeter
{
public:
    /// Takes in the segments up to, but without, this one.
    void follow(const Record& record, std::int64_t end);

    /// By what share the channel may change each symbol; 0 if noise explains all that it has.
    float share_each_symbol() const;

private:
    void add(const Record& record, std::int64_t number);

    std::int64_t d_next = 0;
    float d_variance = 0;
    float d_pairs = 0;
    Samples d_taps;
};

} // namespace gr::smccm
