// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/adapt/filter.h"
#include "core/adapt/recipe.h"
#include "core/signal/window_statistics.h"

#include <algorithm>

namespace gr::smccm {

/// A symbol that exceeded the bound. The window is scaled so that the wanted user has amplitude
/// near 1, and output and decision still carry the carrier's phase.
struct Observation
{
    Vector window;
    Complex output; ///< taps^H window
    Complex decision;
    double bound = 0; ///< 0 if every symbol updates
    bool decision_directed = false;
    bool disturbed = false; ///< the errors are well above their baseline
    double baseline_error_power = 1;
    std::optional<PathVector> given_channel;
};

/// How a filter learns from one informative symbol. Apart from start(), nothing allocates.
class UpdateRule
{
public:
    UpdateRule() = default;
    UpdateRule(const UpdateRule&) = delete;
    UpdateRule& operator=(const UpdateRule&) = delete;
    virtual ~UpdateRule() = default;

    /// Takes over a filter that a blind start made, with windows to be scaled by `scale`. A cold
    /// start has no statistics.
    virtual void start(const WindowStatistics& statistics, double scale) = 0;

    /// False, with the filter unharmed, if the recursion has diverged.
    virtual bool update(Observation& observation) = 0;

    /// Whether the channel moves so fast that more updates would help.
    virtual bool sees_fading() const { return false; }
};

/// A rule keeps these references. It reads the recipe and settings anew at each update.
struct RuleContext
{
    const CodeSpace& space;
    const Recipe& recipe;
    const DespreaderSettings& settings;
    Filter& filter;
};

std::unique_ptr<UpdateRule> make_refined_rls(const RuleContext& context);
std::unique_ptr<UpdateRule> make_refined_sg(const RuleContext& context);
std::unique_ptr<UpdateRule> make_reduced_rank(const RuleContext& context);
std::unique_ptr<UpdateRule> make_classic_rule(const RuleContext& context);
std::unique_ptr<UpdateRule> make_trained_rls(const RuleContext& context);

/// What the refined rules aim the output at: the decision, or else the unit circle.
inline Complex refined_target(const Observation& observation)
{
    const double power = power_of(observation.output);
    return observation.decision_directed || power == 0 ? observation.decision
                                                       : observation.output / std::sqrt(power);
}

/// Selection keeps only large errors, so a full step would overshoot. With this share of each,
/// the mean slope of the selected errors equals the weight that the covariance gives them.
inline double error_share(const Observation& observation, double error_power)
{
    constexpr double least_share = 0.4;
    const double modulus_error = power_of(observation.output) - 1;
    const double tested_power =
        observation.decision_directed ? 2 * error_power : modulus_error * modulus_error + 1e-30;
    return std::max(least_share, 1 - observation.bound * observation.bound / tested_power);
}

/// The weight lambda of a selected window in a set-membership RLS, from the size of its error.
inline double set_membership_weight(double error,
                                    double bound,
                                    double quadratic_form,
                                    const DespreaderSettings& settings)
{
    constexpr double conditioning_limit = 1e4;
    return std::clamp(error / bound - 1, 0.0, settings.weight_limit.value_or(conditioning_limit)) /
           quadratic_form;
}

} // namespace gr::smccm
