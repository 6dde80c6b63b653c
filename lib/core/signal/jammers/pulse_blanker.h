// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/span.h"
#include "pulse_mask.h"
#include "pulse_train.h"

#include <gnuradio/smccm/core/types.h>

namespace gr::smccm {

/// Takes out the samples that lie in pulses. A pulse stands far above the level around it for less
/// time than the shortest burst, or is one of a dense train. It works on segments of a few code
/// periods, and holds one back only while it is unsure which of the two a loud one is.
/// Several antennas lose the same samples, or a steady jammer would no longer be the same in all.
class PulseBlanker
{
public:
    PulseBlanker(const std::vector<Code>& codes, double samples_per_chip, int antennas);

    /// Appends to `out` what it has finished, and with `ending` all the rest. Samples must be
    /// finite.
    /// The same ones are held back whether or not it is enabled.
    void run(const std::vector<Sample>& in, std::vector<Sample>& out, bool enabled, bool ending);

    /// The long runs of samples that the last call took out, counted from the stream's first
    const std::vector<Range>& gaps() const { return d_gaps; }

    int most_held_samples() const;
    std::uint64_t blanked_samples() const { return d_blanked; }

private:
    struct Levels
    {
        float floor = 0;       ///< the power between pulses
        float least_floor = 0; ///< with one under this, the segment has pulses
    };

    int held_samples() const { return length_of(d_held) / d_antennas; }
    void take_segment(int count);
    void release(std::vector<Sample>& out, bool enabled, bool ending);
    Levels measure(const Sample* segment, int count);
    float floor_around() const;
    void blank(Sample* segment, int count, float most_floor, float most_duty);
    Eigen::Map<Eigen::ArrayXf> powers_of(const Sample* segment, int count);

    std::vector<double> d_periods_samples;
    double d_samples_per_chip;
    int d_antennas;
    int d_cell_samples;
    int d_segment_samples;
    int d_burst_segments; // that the shortest burst fills, besides any one of its own
    PulseTrainDetector d_trains;
    PulseMask d_mask;

    std::vector<Sample> d_held;
    int d_measured_samples = 0;   // of those
    std::vector<Levels> d_levels; // of d_burst_segments that are gone, and then of the held ones
    std::vector<float> d_powers;
    std::vector<Range> d_gaps;
    std::int64_t d_released_samples = 0;
    bool d_has_begun = false;
    std::uint64_t d_blanked = 0;
};

} // namespace gr::smccm
