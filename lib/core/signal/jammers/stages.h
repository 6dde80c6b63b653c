// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_stage.h"
#include "narrowband_canceller.h"

namespace gr::smccm {

/// Zeroes what is NaN, infinite or too large to square, and returns how many such there were.
inline std::size_t zero_invalid(Sample* samples, std::size_t count)
{
    constexpr float largest_power = 1e32F;
    std::size_t invalid = 0;
    if (!(energy_of(samples, static_cast<int>(count)) < largest_power)) {
        for (Sample* sample = samples; sample != samples + count; ++sample) {
            if (!(power_of(*sample) < largest_power)) {
                *sample = 0;
                ++invalid;
            }
        }
    }
    return invalid;
}

/// The canceller on a stream. It appends to `out` what it has finished, and with `ending` all the
/// rest.
class NarrowbandStage
{
public:
    NarrowbandStage(const std::vector<Code>& codes, double samples_per_chip)
        : d_canceller(codes, samples_per_chip),
          d_stage(d_canceller.hop_samples(), d_canceller.delay_samples())
    {
    }

    void run(const std::vector<Sample>& in, std::vector<Sample>& out, bool enabled, bool ending)
    {
        d_stage.run(in, out, ending,
                    [&](Sample* block, int /*valid*/) { d_canceller.exchange(block, enabled); });
    }

    int most_held_samples() const
    {
        return d_canceller.delay_samples() + d_canceller.hop_samples();
    }
    std::uint64_t jammed_samples() const { return d_canceller.jammed_samples(); }

private:
    NarrowbandCanceller d_canceller;
    BlockStage d_stage;
};

} // namespace gr::smccm
