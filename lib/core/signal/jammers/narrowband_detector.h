// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/algebra.h"

#include <array>

namespace gr::smccm {

/// Measures how much of a stretch of signal is narrowband, however that moves, without a transform.
/// A narrowband signal still resembles itself several chips later, and a spread one does not.
class NarrowbandDetector
{
public:
    /// The codes must never count as narrowband, even with unchanging symbols on them.
    NarrowbandDetector(const std::vector<Code>& codes, double samples_per_chip);

    struct Reading
    {
        float narrow_power = 0;
        float power = 0;
    };

    /// It reads this far before `samples`.
    int reach_samples() const { return d_lag_samples.back(); }
    Reading read(const Sample* samples, int count) const;

    /// For the sum of a few readings in a row.
    bool is_jammed(const Reading& sum) const
    {
        return sum.narrow_power > d_jammed_share * sum.power;
    }

private:
    std::array<int, 3> d_lag_samples{};
    float d_jammed_share;
};

} // namespace gr::smccm
