// SPDX-License-Identifier: GPL-3.0-or-later
// The default for long codes: least squares in the few dimensions that strong users fill.
#include "core/signal/strong_users.h"
#include "refined_sg.h"

namespace gr::smccm {
namespace {

/// In updates. Up to 512 did the same among steady users, and a little worse after newcomers.
constexpr double null_memory = 128;

/// It takes gradient steps while it gathers a batch of selected windows, and then solves.
class ReducedRank final : public RefinedSg
{
public:
    explicit ReducedRank(const RuleContext& context)
        : RefinedSg(context),
          d_users(context.space, StrongUsers::batch_windows),
          d_batch(context.space.window_size(), StrongUsers::batch_windows)
    {
    }

    void start(const WindowStatistics& statistics, double scale) override
    {
        RefinedSg::start(statistics, scale);
        const Filter& filter = context().filter;
        d_users.assign(
            without_wanted(scale * statistics.strong_users, filter.taps, filter.signature));
        d_gathered = 0;
    }

    bool update(Observation& observation) override
    {
        Filter& filter = context().filter;
        const Complex error = refined_target(observation) - observation.output;
        const Complex target =
            observation.output + error * error_share(observation, power_of(error) + 1e-30);
        d_batch.col(d_gathered++) = observation.window - target * filter.signature;
        RefinedSg::update(observation);

        if (d_gathered == d_batch.cols()) {
            const double forgetting = context().settings.forgetting.value_or(1 - 1 / null_memory);
            d_users.absorb(d_batch, std::pow(forgetting, d_gathered));
            d_gathered = 0;
            PathVector fingers(context().space.channel_size());
            multiply_adjoint(context().space.basis(), filter.signature.data(), fingers.data());
            d_users.write_taps(fingers / fingers.squaredNorm(), 0, filter.taps);
        }
        return true;
    }

private:
    PathVector channel_for(const Vector& signature) override
    {
        return d_users.channel_of(signature, 0);
    }

    StrongUsers d_users;
    Matrix d_batch; // less the wanted signal
    int d_gathered = 0;
};

} // namespace

std::unique_ptr<UpdateRule> make_reduced_rank(const RuleContext& context)
{
    return std::make_unique<ReducedRank>(context);
}

} // namespace gr::smccm
