// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algebra.h"
#include "pulses.h"

namespace gr::smccm {

/// A tenth of a rectangular chip's energy lies in its side lobes, where neighbours may be too. This
/// cuts those off, but only while they hold more power than chips and noise would put there.
class ChannelFilter
{
public:
    explicit ChannelFilter(int samples_per_chip);

    /// Replaces the samples by those that are finished. With `ending`, that is all the rest.
    void run(std::vector<Sample>& samples, bool ending);

private:
    bool hears_neighbour(int count) const;

    Resampler d_filter;
    std::vector<Sample> d_input;
    bool d_narrow = false;
};

} // namespace gr::smccm
