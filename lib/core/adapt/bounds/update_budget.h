// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "update_bound.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::smccm {

/// A bound that steers itself to a share of updates, under a token bucket: any n symbols hold at
/// most rate * n + reserve_updates of them. benchmarks/ablation.py judges the constants.
class UpdateBudget final : public UpdateBound
{
public:
    static constexpr float reserve_updates = 100;

    /// The rates when none is set.
    static constexpr double usual_rate = 0.08;
    static constexpr double low_snr_rate = 0.13;
    static constexpr double fading_rate = 0.25;

    void refill() { d_credit = reserve_updates; }

    void start(double bound_power)
    {
        d_bound_power = std::clamp(static_cast<float>(bound_power), least_power, most_power);
    }

    /// Sets the pace for the next symbols. During a disturbance the bound stays where it was, so
    /// that the large errors update and spend the reserve; afterwards it runs below the rate to
    /// refill it.
    void pace(double rate, bool disturbed)
    {
        const double steering = disturbed && d_credit > spent_credit ? 0 : steering_gain;
        const double aim = d_credit < refilled_credit ? refilling_share * rate : rate;
        d_rate = static_cast<float>(rate);
        // With these factors the bound is level when the share `aim` of symbols exceeds it.
        d_factors[0] = static_cast<float>(exp_of_small(-steering * aim));
        d_factors[1] = static_cast<float>(exp_of_small(steering * (1 - aim)));
        d_bound_power = std::clamp(d_bound_power, least_power, most_power);
    }

    float power() const override { return d_bound_power; }

    bool admits(float error_power) override
    {
        const bool exceeded = error_power > d_bound_power;
        d_credit = std::min(d_credit + d_rate, reserve_updates);
        d_bound_power *= d_factors[exceeded ? 1 : 0];
        if (!exceeded || d_credit < 1) {
            return false;
        }
        d_credit -= 1;
        return true;
    }

private:
    static constexpr float least_power = 1e-7F;
    static constexpr float most_power = 1e2F;
    static constexpr double steering_gain = 0.05; // of the bound's log power, each symbol
    static constexpr float spent_credit = 10;
    static constexpr float refilled_credit = 80;
    static constexpr double refilling_share = 0.8;

    static double exp_of_small(double x) { return 1 + x * (1 + x * (0.5 + x * (1.0 / 6))); }

    float d_bound_power = 1;
    float d_credit = reserve_updates;
    float d_rate = 0;
    std::array<float, 2> d_factors{1, 1};
};

} // namespace gr::smccm
