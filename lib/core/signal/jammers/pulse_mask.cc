// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulse_mask.h"

#include "core/signal/quantile.h"

#include <cmath>

namespace gr::smccm {
namespace {

/// With less between the states, blanking gains under 1 dB. benchmarks/pulses.py judges these.
constexpr float least_contrast = 4;
constexpr int rounds = 4;
/// With this much, two rounds are enough.
constexpr float plain_contrast = 100;

/// A tenth of the samples of noise are under this share of its power.
constexpr float lowest_tenth = 0.105F;

} // namespace

bool PulseMask::find(const Eigen::Ref<const Eigen::ArrayXf>& powers, float most_floor)
{
    const auto count = static_cast<int>(powers.size());
    const float mean = powers.mean();
    d_loud.head(count) = powers;
    const float own_floor = value_of_rank(d_loud.data(), count, count / 10) / lowest_tenth;
    // A coarse converter gives many zeros.
    const float floor = std::min({own_floor > 0 ? own_floor : mean / 8, mean, most_floor});
    if (!(floor > 0)) {
        return false;
    }
    // Weighed by itself, the power is about that of the pulses, however rare they are.
    const float loud_power = (powers / mean).square().mean() * mean;
    Model model{floor, std::max(loud_power, 2 * least_contrast * floor), 0.1F, 0.1F};
    for (int round = 0; round < rounds; ++round) {
        model = improve(model, powers);
        model.quiet_power = std::clamp(model.quiet_power, floor / 8, most_floor);
        if (round > 0 && model.loud_power > plain_contrast * model.quiet_power) {
            break;
        }
    }
    d_pulse_samples = 1 / model.fall;
    return model.loud_power > least_contrast * model.quiet_power;
}

PulseMask::Model PulseMask::improve(const Model& model,
                                    const Eigen::Ref<const Eigen::ArrayXf>& powers)
{
    constexpr float most_nats = 30;
    const Eigen::Index count = powers.size();
    const float contrast = std::max(model.loud_power / model.quiet_power, 2.0F);
    d_ratios.head(count) = (std::log(contrast) - powers * ((1 - 1 / contrast) / model.quiet_power))
                               .max(-most_nats)
                               .min(most_nats)
                               .exp();
    const auto next = [&](float loud) { return model.rise + loud * (1 - model.fall - model.rise); };
    float loud = 0.5F;
    for (Eigen::Index i = 0; i < count; ++i) {
        const float expected = next(loud);
        d_loud[i] = loud = expected / (expected + (1 - expected) * d_ratios[i]);
    }
    float rises = 0.5F; // so that a change never becomes impossible
    float falls = 0.5F;
    for (Eigen::Index i = count - 2; i >= 0; --i) {
        const float so_far = d_loud[i];
        const float expected = next(so_far);
        const float rise = (1 - so_far) * model.rise / expected * loud;
        const float fall = so_far * model.fall / (1 - expected) * (1 - loud);
        d_loud[i] = loud = std::clamp(loud - rise + fall, 0.0F, 1.0F);
        rises += rise;
        falls += fall;
    }
    const auto shares = d_loud.head(count);
    const float loud_samples = shares.sum() + 1;
    const float quiet_samples = (1 - shares).sum() + 1;
    return {(((1 - shares) * powers).sum() + model.quiet_power) / quiet_samples,
            ((shares * powers).sum() + model.quiet_power) / loud_samples,
            std::min(rises / quiet_samples, 0.9F), std::min(falls / loud_samples, 0.9F)};
}

} // namespace gr::smccm
