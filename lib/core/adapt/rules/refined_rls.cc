// SPDX-License-Identifier: GPL-3.0-or-later
// The default RLS: constrained least squares on the selected windows, towards the unit circle or,
// once locked, towards decisions.
#include "covariance_reset.h"
#include "inverse_covariance.h"
#include "memory_control.h"
#include "update_rule.h"

namespace gr::smccm {
namespace {

/// A selected window tells about as much as this many taken blindly.
constexpr double selected_window_worth = 3;

/// Errors up to this many times their baseline have full weight; larger ones may be wrong
/// decisions.
constexpr double trusted_error_ratio = 3.5;

/// During a disturbance the taps take whole steps, to null the newcomer within a few symbols. P
/// hardly shrinks, or early wrong decisions would take long to outweigh.
constexpr double disturbed_covariance_weight = 0.3;

/// The lock detector needs a block to see a disturbance. One error of this many times the baseline,
/// which noise gives once in 20,000 symbols, shows it at once.
constexpr double onset_error_ratio = 10;

constexpr int updates_per_channel = 32;

class RefinedRls final : public UpdateRule
{
public:
    explicit RefinedRls(const RuleContext& context)
        : d_context(context),
          d_inverse(context.space.window_size()),
          d_memory(context.space.window_size()),
          d_reset(context.space.window_size()),
          d_whitened_signature(context.space.window_size()),
          d_step(context.space.window_size()),
          d_whitened_shifts(context.space.window_size(), context.space.channel_size()),
          d_normal(context.space.channel_size(), context.space.channel_size())
    {
    }

    void start(const WindowStatistics& statistics, double scale) override
    {
        if (statistics.inverse_covariance.size() == 0) {
            d_inverse.reset_to_identity();
        } else {
            d_inverse.reset(statistics.inverse_covariance,
                            selected_window_worth / (statistics.windows * scale * scale));
        }
        d_memory.start();
        d_reset.start();
        d_updates = 0;
        whiten_signature();
    }

    bool update(Observation& observation) override
    {
        Filter& filter = d_context.filter;
        const std::optional<double>& fixed_forgetting = d_context.settings.forgetting;
        const double quadratic_form = d_inverse.project(observation.window);
        const Vector& direction = d_inverse.direction();
        if (!(quadratic_form > 0 && quadratic_form < 1e14 && d_signature_form > 0)) {
            return false;
        }

        const Complex error = refined_target(observation) - observation.output;
        const double error_power = power_of(error) + 1e-30;
        const double weight =
            std::min(1.0, trusted_error_ratio * observation.baseline_error_power / error_power);
        const bool disturbed = observation.disturbed ||
                               error_power > onset_error_ratio * observation.baseline_error_power;
        if (observation.decision_directed && !fixed_forgetting) {
            d_memory.steer(observation.window, error);
        }

        // The step leaves out its part along P p, so that the constraint still holds.
        const Complex overlap = dot(filter.signature, direction);
        const double free_form = quadratic_form - power_of(overlap) / d_signature_form;
        const double step_weight = disturbed ? 1 : weight;
        const Complex factor =
            std::conj(error) *
            (step_weight * error_share(observation, error_power) / (1 + step_weight * free_form));

        const double shrinkage =
            d_inverse.add_later(disturbed ? disturbed_covariance_weight * weight : weight);
        const double forgetting = fixed_forgetting.value_or(d_memory.forgetting());
        const double growth = 1 / forgetting;
        d_inverse.forget(forgetting);
        kernels().take_constrained_step({factor, -overlap / d_signature_form, d_memory.forgetting(),
                                         growth, std::conj(overlap) * (-shrinkage * growth)},
                                        direction.data(), length_of(direction),
                                        d_whitened_signature.data(), filter.taps.data(),
                                        d_memory.course().data());
        d_signature_form = (d_signature_form - shrinkage * power_of(overlap)) * growth;

        if (!fixed_forgetting && d_reset.observe(observation.window, observation.disturbed)) {
            reset_covariance(observation.baseline_error_power);
        }
        if (++d_updates == updates_per_channel || observation.given_channel) {
            d_updates = 0;
            refresh_channel(observation);
        }
        return true;
    }

    bool sees_fading() const override
    {
        return !d_context.settings.forgetting && d_memory.is_short();
    }

private:
    /// Swaps in the covariance of the present users, and takes from the taps most of what those
    /// users do not need: the nulls of others who have left.
    void reset_covariance(double error_power)
    {
        constexpr double loading_windows = 45;
        constexpr double dropped_share = 0.7;
        Filter& filter = d_context.filter;
        const double noise_power = std::max(error_power / filter.taps.squaredNorm(), 1e-6);
        const double loading = loading_windows * noise_power;
        d_inverse.reset(d_reset.inverse(loading), 1);
        multiply(d_inverse.unscaled(), filter.taps.data(), d_step.data());
        blend(filter.taps, 1, -dropped_share * loading, d_step);
        filter.taps /= dot(filter.signature, filter.taps);
        d_memory.start();
        whiten_signature();
    }

    /// One inverse iteration on C^H P C. Started from C^H w, it is the channel that best explains
    /// the decisions; started from the last channel, it tends to the blind eigenvector. Either way
    /// the phase is continuous.
    void refresh_channel(const Observation& observation)
    {
        Filter& filter = d_context.filter;
        const CodeSpace& space = d_context.space;
        PathVector channel = filter.channel;
        if (observation.given_channel) {
            // Its phase is its source's business; here it must agree with the taps.
            filter.set_channel(space, *observation.given_channel);
            channel =
                filter.channel * std::polar(1.0, std::arg(dot(filter.signature, filter.taps)));
        } else {
            if (observation.decision_directed) {
                multiply_adjoint(space.shifts(), filter.taps.data(), channel.data());
            }
            d_inverse.multiply(space, d_whitened_shifts);
            hermitian_product(space.shifts(), d_whitened_shifts, d_normal);
            if (!solve_in_place(d_normal, channel)) {
                return;
            }
        }
        filter.set_channel(space, channel);
        whiten_signature();
        blend(filter.taps, 1, (1.0 - dot(filter.signature, filter.taps)) / d_signature_form,
              d_whitened_signature);
    }

    void whiten_signature()
    {
        d_inverse.multiply(d_context.filter.signature, d_whitened_signature);
        d_signature_form = dot(d_context.filter.signature, d_whitened_signature).real();
    }

    RuleContext d_context;
    InverseCovariance d_inverse;
    MemoryControl d_memory;
    CovarianceReset d_reset;
    Vector d_whitened_signature; // P p
    double d_signature_form = 1; // p^H P p
    Vector d_step;
    Matrix d_whitened_shifts; // P C
    Matrix d_normal;          // C^H P C
    int d_updates = 0;
};

} // namespace

std::unique_ptr<UpdateRule> make_refined_rls(const RuleContext& context)
{
    return std::make_unique<RefinedRls>(context);
}

} // namespace gr::smccm
