// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/constellation.h"

#include <algorithm>
#include <array>

namespace gr::smccm {

/// What a filter's output says of the symbol behind it. There are three explanations: a point of
/// the constellation, silence, or some other amplitude, as after a jump in gain or phase. So a
/// doubtful symbol is subtracted only in part, and an odd one as it was heard.
class SoftDecider
{
public:
    explicit SoftDecider(Constellation constellation)
        : d_constellation(constellation),
          d_sure_noise_power(
              static_cast<float>(power_of(constellation.point(0) - constellation.point(1))) /
              sure_ratio)
    {
        for (int index = 0; index < constellation.order(); ++index) {
            d_points.at(index) = Sample(constellation.point(index));
        }
    }

    /// The mean amplitude under all three, for an output of about unit size and its nearest point.
    Sample mean(Sample output, Sample nearest, float noise_power) const
    {
        const float least = power_of(output - nearest);
        if (noise_power < d_sure_noise_power && least < usual_error_ratio * noise_power) {
            return nearest;
        }
        const float precision = 1 / noise_power;
        const float odd_precision = 1 / (odd_power + noise_power);
        const float point_cost = least * precision;
        const float silent_cost = power_of(output) * precision;
        const float odd_cost = power_of(output) * odd_precision;
        const float best = std::min({point_cost, silent_cost, odd_cost});
        const auto likelihood = [best](float cost) {
            return cost - best > negligible_nats ? 0 : std::exp(best - cost);
        };
        const float as_odd = rare * noise_power * odd_precision * likelihood(odd_cost);
        float sum = as_odd + rare * likelihood(silent_cost);
        Sample mean = as_odd * odd_power * odd_precision * output;
        for (int index = 0; index < d_constellation.order(); ++index) {
            const float weight = likelihood(power_of(output - d_points[index]) * precision) /
                                 static_cast<float>(d_constellation.order());
            mean += weight * d_points[index];
            sum += weight;
        }
        return sum > 0 ? mean / sum : nearest;
    }

private:
    /// The prior of silence, and of odd amplitudes, which have this mean power
    static constexpr float rare = 0.01F;
    static constexpr float odd_power = 2;
    static constexpr float negligible_nats = 14;

    /// With points this far apart over the noise, and no more error than that, all else is under
    /// 2%.
    static constexpr float sure_ratio = 40;
    static constexpr float usual_error_ratio = 4;

    Constellation d_constellation;
    float d_sure_noise_power;
    std::array<Sample, 8> d_points{};
};

} // namespace gr::smccm
