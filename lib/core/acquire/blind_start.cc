// SPDX-License-Identifier: GPL-3.0-or-later
#include "blind_start.h"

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
