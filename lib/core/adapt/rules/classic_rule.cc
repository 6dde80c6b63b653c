// SPDX-License-Identifier: GPL-3.0-or-later
// The paper's recursions and its blind baselines: a criterion (CCM, CMV or RAKE) with a recursion
// (SG or RLS), with or without a bound. docs/equations.md states them.
#include "blind_channel.h"

namespace gr::smccm {
namespace {

class ClassicRule final : public UpdateRule
{
public:
    explicit ClassicRule(const RuleContext& context)
        : d_context(context),
          d_channel(context.space, context.settings.channel_method),
          d_unconstrained(context.space.window_size()),
          d_whitened_signature(context.space.window_size())
    {
    }

    void start(const WindowStatistics& statistics, double scale) override
    {
        d_channel.start(statistics, scale);
        d_unconstrained = d_context.filter.taps;
        if (!constant_modulus()) {
            d_unconstrained.setZero();
        }
        if (d_context.recipe.cost == Cost::matched) {
            match_signature();
        }
    }

    bool update(Observation& observation) override
    {
        const Recipe& recipe = d_context.recipe;
        const bool matched = recipe.cost == Cost::matched;
        const bool least_squares = recipe.recursion == Recursion::rls && !matched;
        if ((least_squares || !observation.given_channel) && !add_window(observation)) {
            return false;
        }
        const PathVector channel = observation.given_channel
                                       ? *observation.given_channel
                                       : d_channel.improve(d_context.filter.channel);
        if (!std::isnormal(channel.squaredNorm())) {
            return false;
        }
        const PathVector previous = d_context.filter.channel;
        d_context.filter.set_channel(d_context.space, channel);
        if (least_squares) {
            if (solve()) {
                return true;
            }
            d_context.filter.set_channel(d_context.space, previous); // the one that the taps fit
            return false;
        }
        if (matched) {
            match_signature();
        } else {
            descend(observation);
        }
        return true;
    }

private:
    bool constant_modulus() const { return d_context.recipe.cost == Cost::constant_modulus; }

    /// Adds the window to R and d, keeping P and P d.
    bool add_window(Observation& observation)
    {
        const double quadratic_form = d_channel.project(observation.window);
        if (!std::isnormal(quadratic_form) || quadratic_form < 0) {
            return false;
        }
        const double power = power_of(observation.output);
        const double modulus_weight = constant_modulus() ? power : 1;
        double weight = 1;
        double forgetting = d_context.recipe.forgetting;
        if (observation.bound > 0) {
            const double error = constant_modulus() ? std::abs(power - 1) : std::sqrt(power);
            weight =
                set_membership_weight(error, observation.bound, quadratic_form, d_context.settings);
            // These weights grow as P shrinks. Scaling R and d together changes no filter.
            forgetting = d_channel.trace();
        }
        if (constant_modulus()) {
            const Complex innovation = std::conj(observation.output) -
                                       modulus_weight * dot(observation.window, d_unconstrained);
            blend(d_unconstrained, 1,
                  innovation * (weight / (1 + weight * modulus_weight * quadratic_form)),
                  d_channel.direction());
        }
        d_channel.add(observation.window, weight * modulus_weight, forgetting);
        return true;
    }

    /// w = P d - (p^H P d - nu) P p / (p^H P p)
    bool solve()
    {
        Filter& filter = d_context.filter;
        multiply(d_channel.whitened_shifts(), filter.channel.data(), d_whitened_signature.data());
        const Complex form = dot(filter.signature, d_whitened_signature);
        const Complex factor = times(d_context.settings.nu - dot(filter.signature, d_unconstrained),
                                     std::conj(form) / power_of(form));
        if (!(form.real() > 0) || !std::isfinite(power_of(factor))) {
            return false;
        }
        filter.taps = d_unconstrained;
        blend(filter.taps, 1, factor, d_whitened_signature);
        return true;
    }

    /// The share of the output that one step removes.
    double step_share(const Observation& observation) const
    {
        const double power = power_of(observation.output);
        const double modulus = std::sqrt(power);
        const double bound = observation.bound;
        const double step_size = d_context.recipe.step_size;
        if (!constant_modulus()) {
            return bound > 0 ? 1 - bound / modulus : step_size;
        }
        if (bound > 0) {
            return 1 - std::sqrt(power > 1 ? 1 + bound : std::max(0.0, 1 - bound)) / modulus;
        }
        // The error is cubic in the output, so a strong new user would throw the step past 1.
        return power > 1 ? std::min(step_size * (power - 1), 1 - 1 / modulus)
                         : step_size * (power - 1);
    }

    /// w = Pi (w - mu e z* r) + nu p / (p^H p)
    void descend(const Observation& observation)
    {
        Filter& filter = d_context.filter;
        const Vector& window = observation.window;
        const double signature_energy = dot(filter.signature, filter.signature).real();
        const double energy = dot(window, window).real();
        const double across = energy - power_of(dot(filter.signature, window)) / signature_energy;
        if (across > 1e-6 * energy) {
            blend(filter.taps, 1,
                  std::conj(observation.output) * (-step_share(observation) / across), window);
        }
        blend(filter.taps, 1,
              (d_context.settings.nu - dot(filter.signature, filter.taps)) / signature_energy,
              filter.signature);
    }

    void match_signature()
    {
        Filter& filter = d_context.filter;
        filter.taps = filter.signature * (d_context.settings.nu / filter.signature.squaredNorm());
    }

    RuleContext d_context;
    BlindChannel d_channel;
    Vector d_unconstrained; // P d
    Vector d_whitened_signature;
};

} // namespace

std::unique_ptr<UpdateRule> make_classic_rule(const RuleContext& context)
{
    return std::make_unique<ClassicRule>(context);
}

} // namespace gr::smccm
