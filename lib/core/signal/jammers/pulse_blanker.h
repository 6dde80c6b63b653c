// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/algebra.h"

namespace gr::smccm {

/// Zeroes samples that stand far above those around them. The level that they are judged by is the
/// highest of three segments in a row, so a strong user's burst, which fills a segment next to its
/// start, is left alone. It never allocates.
class PulseBlanker
{
public:
    /// Pulses of up to about three code periods are removed.
    PulseBlanker(int period_chips, double samples_per_chip);

    int segment_samples() const { return d_segment_samples; }

    /// Takes the next segment, and gives the one before in its place. The first to come out is
    /// silence. Samples must be finite. Only `valid` of them are signal, and the rest padding.
    void exchange(Sample* segment, int valid, bool enabled);

    std::uint64_t blanked_samples() const { return d_blanked; }

private:
    struct Levels
    {
        float floor = 0; ///< the power between pulses
        float peak = 0;
        float peak_cell = 0;
    };

    Levels measure(const Sample* segment, int count);

    int d_cell_samples;
    int d_segment_samples;
    std::vector<Sample> d_held;
    std::vector<float> d_powers;
    float d_earlier_floor = 0;
    Levels d_held_levels;
    std::uint64_t d_blanked = 0;
};

} // namespace gr::smccm
