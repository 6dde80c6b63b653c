// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_fit.h"

#include "lock_thresholds.h"

namespace gr::smccm {
namespace {

/// Keeps a window that stands alone in its direction from dividing by zero when left out.
constexpr double largest_leverage = 0.9;

} // namespace

/// Few for BPSK, since these rounds mix two such users in quadrature.
int BlockFit::modulus_rounds() const
{
    return d_block.constellation.modulation() == Modulation::bpsk ? 1 : 6;
}

Vector BlockFit::outputs_of(const Vector& taps) const
{
    return adjoint_product(d_block.windows, taps).conjugate();
}

Vector BlockFit::cross_correlation(const Vector& targets) const
{
    return product(d_block.windows, targets.conjugate()) / static_cast<double>(count());
}

Start BlockFit::refine(Vector taps, int modulus_rounds, int decided_rounds) const
{
    const Constellation& constellation = d_block.constellation;
    for (int round = 0; round < modulus_rounds; ++round) {
        taps = solve(cross_correlation(unit_modulus(outputs_of(taps))));
    }
    Start start;
    start.statistics.windows = count();
    Eigen::ArrayXd leverages(count());
    for (int i = 0; i < count(); ++i) {
        leverages[i] = std::min(largest_leverage, leverage_of(i));
    }
    Vector outputs = outputs_of(taps);
    CarrierFit carrier(outputs, constellation);
    for (int round = 0; round < decided_rounds; ++round) {
        const Vector decisions = carrier.decide(outputs);
        start.statistics.cross_correlation = cross_correlation(decisions);
        taps = solve(start.statistics.cross_correlation);
        // Each window is left out of its own fit, or enough taps make clean symbols out of noise.
        outputs = (outputs_of(taps).array() - leverages * decisions.array()) / (1 - leverages);
        // These outputs are better than those that the carrier was found on.
        if (carrier.half_width() > 0 || carrier.may_improve(outputs)) {
            carrier = CarrierFit(outputs, constellation);
        }
    }
    describe_interference(start.statistics);
    const Vector errors = carrier.decide(outputs) - outputs;
    start.error_power = errors.cwiseAbs2().cwiseMin(double{decision_error_power_cap}).mean();
    start.rotation_rad = carrier.rotation_rad(0);
    // A loop of this bandwidth averages about as many symbols as the curve did.
    start.carrier_bandwidth = carrier.half_width() > 0 ? 1.0 / (1 + carrier.half_width() / 2.0) : 0;
    taps *= std::polar(1.0, carrier.phase_rad(0));
    start.carrier = std::move(carrier);

    SignatureFit fit(d_block.space);
    fit_channel(start.statistics, fit);
    // The channel takes the filter's phase, which leaves the gain real.
    fit.channel *=
        std::polar(1.0, -std::arg(dot(taps, product(d_block.space.shifts(), fit.channel))));
    set_filter(start, fit.channel, taps);
    if (start.usable) {
        start.identity = check_identity(fit, start, 1 / taps.squaredNorm());
    }
    start.verified = start.identity.matches_code &&
                     start.error_power < lock_thresholds(constellation.modulation()).acquire;
    return start;
}

void BlockFit::set_filter(Start& start, const PathVector& channel, const Vector& taps) const
{
    start.channel = channel.normalized();
    start.gain = dot(taps, product(d_block.space.shifts(), start.channel));
    start.taps = taps / std::conj(start.gain);
    start.usable = start.taps.allFinite() && std::isnormal(std::abs(start.gain));
}

Start BlockFit::from_initial_filter() const
{
    const InitialFilter& initial = initial_filter();
    Start start;
    start.statistics.windows = count();
    describe_interference(start.statistics);
    set_filter(start, d_block.space.fit(initial.signature),
               initial.taps / std::sqrt(initial.signal_power));
    return start;
}

} // namespace gr::smccm
