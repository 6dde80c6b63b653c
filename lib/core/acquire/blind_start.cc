// SPDX-License-Identifier: GPL-3.0-or-later
#include "blind_start.h"

#include "core/signal/strong_users.h"

namespace gr::smccm {

BlindStarter::BlindStarter(const CodeSpace& space,
                           Constellation constellation,
                           const CodeStrategy& strategy,
                           double false_alarm)
    : d_space(space),
      d_constellation(constellation),
      d_strategy(strategy),
      d_false_alarm(false_alarm)
{
}

std::unique_ptr<BlockFit> BlindStarter::fit_to(const Matrix& windows,
                                               std::optional<double> signal_power) const
{
    const double chip_power = chip_power_of(windows);
    if (!is_usable_power(chip_power)) {
        return nullptr;
    }
    return d_strategy.make_fit(
        {windows, d_space, d_constellation, chip_power, d_false_alarm, signal_power});
}

Start BlindStarter::start(const Matrix& windows, bool may_wait) const
{
    const auto fit = fit_to(windows);
    if (!fit) {
        return {};
    }
    if (may_wait && fit->lacks_windows()) {
        Start start = fit->from_initial_filter();
        start.lacks_windows = true;
        return start;
    }
    if (fit->detected()) {
        Start start = fit->from_modulus();
        if (start.identity.matches_code) {
            if (!start.verified) {
                // In this much noise, its peak is often a stray one.
                start.carrier = {};
                start.rotation_rad = start.carrier_bandwidth = 0;
            }
            return start;
        }
    }
    return fit->from_initial_filter();
}

Start BlindStarter::early_start(const Matrix& windows) const
{
    const double chip_power = chip_power_of(windows);
    if (!is_usable_power(chip_power)) {
        return {};
    }
    const auto fit =
        make_reduced_rank_fit({windows, d_space, d_constellation, chip_power, d_false_alarm, {}});
    Start start = fit->detected() && !fit->lacks_windows() ? fit->from_modulus() : Start();
    if (!start.verified) {
        return {};
    }
    start.move_to(start.statistics.windows);

    // The covariance of the users that it found, in white noise. No count of windows would show
    // the noise better, so it weighs as much as a full start's.
    constexpr double least_error_power = 1e-4;
    const Vector signature = product(d_space.shifts(), start.channel);
    const double power = 1 / power_of(start.gain);
    const Matrix others = without_wanted(start.statistics.strong_users, start.taps, signature);
    Matrix covariance = Matrix::Zero(windows.rows(), windows.rows());
    add_outer(covariance, signature.data(), signature.data(), power);
    for (Eigen::Index k = 0; k < others.cols(); ++k) {
        add_outer(covariance, &others(0, k), &others(0, k), 1.0 / start.statistics.windows);
    }
    const double noise_power =
        std::max(start.error_power, least_error_power) * power / start.taps.squaredNorm();
    start.statistics.inverse_covariance = loaded_inverse(covariance, noise_power);
    start.statistics.windows = d_strategy.start_symbols;
    return start;
}

double BlindStarter::strength(const Matrix& windows) const
{
    const double chip_power = chip_power_of(windows);
    return is_usable_power(chip_power)
               ? d_strategy.measure_strength(
                     {windows, d_space, d_constellation, chip_power, d_false_alarm, {}})
               : 0;
}

bool BlindStarter::confirms_identity(const Matrix& windows, const Vector& taps) const
{
    const auto fit = fit_to(windows, 1 / taps.squaredNorm());
    return fit && fit->from_taps(taps).identity.matches_code;
}

} // namespace gr::smccm
