// SPDX-License-Identifier: GPL-3.0-or-later
// Unconstrained RLS towards known or decided symbols: BEACON with a bound, least squares without.
#include "decided_channel.h"
#include "inverse_covariance.h"

namespace gr::smccm {
namespace {

class TrainedRls final : public UpdateRule
{
public:
    explicit TrainedRls(const RuleContext& context)
        : d_context(context),
          d_inverse(context.space.window_size()),
          d_channel(context.space.window_size())
    {
    }

    void start(const WindowStatistics& /*statistics*/, double /*scale*/) override
    {
        d_inverse.reset_to_identity();
        d_inverse.forget(0.01);
        d_context.filter.taps.setZero();
        d_channel.start(d_context.filter.taps);
    }

    bool update(Observation& observation) override
    {
        const double quadratic_form = d_inverse.project(observation.window);
        if (!std::isnormal(quadratic_form) || quadratic_form < 0) {
            return false;
        }
        const Complex error = observation.decision - observation.output;
        const bool selective = observation.bound > 0;
        const double weight = selective ? set_membership_weight(std::abs(error), observation.bound,
                                                                quadratic_form, d_context.settings)
                                        : 1;
        blend(d_context.filter.taps, 1, d_inverse.add(weight) * std::conj(error),
              d_inverse.direction());
        d_inverse.forget(selective ? d_inverse.trace() : d_context.recipe.forgetting);

        // Only PIDB's RAKE and the channel output need the channel.
        if (observation.given_channel) {
            d_context.filter.set_channel(d_context.space, *observation.given_channel);
        } else {
            d_channel.update(observation, d_context.space, d_context.filter);
        }
        return true;
    }

private:
    RuleContext d_context;
    InverseCovariance d_inverse;
    DecidedChannel d_channel;
};

} // namespace

std::unique_ptr<UpdateRule> make_trained_rls(const RuleContext& context)
{
    return std::make_unique<TrainedRls>(context);
}

} // namespace gr::smccm
