// SPDX-License-Identifier: GPL-3.0-or-later
#include "refined_sg.h"

namespace gr::smccm {

void RefinedSg::start(const WindowStatistics& /*statistics*/, double /*scale*/)
{
    d_channel.start(d_context.filter.signature);
    d_signature_energy = d_context.filter.signature.squaredNorm();
}

bool RefinedSg::update(Observation& observation)
{
    Filter& filter = d_context.filter;
    const Vector& window = observation.window;
    const Complex along = dot(filter.signature, window) / d_signature_energy;
    const double energy = dot(window, window).real();
    const double across = energy - power_of(along) * d_signature_energy;
    // A clean lone user leaves almost nothing across the signature to divide by.
    const Complex step = std::conj(correction(observation)) / std::max(across, 0.05 * energy);
    blend(filter.taps, 1, step, window);
    blend(filter.taps, 1, -times(step, along), filter.signature);

    if (observation.given_channel) {
        filter.set_channel(d_context.space, *observation.given_channel);
        const Complex turn = std::polar(1.0, std::arg(dot(filter.signature, filter.taps)));
        filter.channel *= turn; // its phase is its source's business
        filter.signature *= turn;
        restore_constraint();
    } else if (observation.decision_directed &&
               d_channel.update(observation, d_context.space, filter,
                                [this](const Vector& mean) { return channel_for(mean); })) {
        restore_constraint();
    }
    return true;
}

/// The change in this window's output.
Complex RefinedSg::correction(const Observation& observation) const
{
    const double step_size = d_context.recipe.step_size;
    if (observation.bound == 0) {
        return 0.1 * step_size * (refined_target(observation) - observation.output);
    }
    if (observation.decision_directed) {
        const Complex error = observation.decision - observation.output;
        return step_size * error * (1 - observation.bound / std::sqrt(2 * power_of(error)));
    }
    const double modulus = std::sqrt(power_of(observation.output));
    const double edge =
        std::sqrt(modulus > 1 ? 1 + observation.bound : std::max(0.0, 1 - observation.bound));
    return step_size * observation.output * (edge / modulus - 1);
}

void RefinedSg::restore_constraint()
{
    Filter& filter = d_context.filter;
    const Complex response = dot(filter.signature, filter.taps);
    d_signature_energy = dot(filter.signature, filter.signature).real();
    if (power_of(response - 1.0) < 0.1) {
        // Scaling keeps the nulls; the gain loop takes up the small difference.
        filter.taps *= std::conj(response) / power_of(response);
    } else {
        blend(filter.taps, 1, (1.0 - response) / d_signature_energy, filter.signature);
    }
}

std::unique_ptr<UpdateRule> make_refined_sg(const RuleContext& context)
{
    return std::make_unique<RefinedSg>(context);
}

} // namespace gr::smccm
