// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/acquire/alias_check.h"
#include "core/acquire/channel_probe.h"

namespace gr::smccm {

/// Follows the transmitter's chip clock by holding the channel's centroid where it was at lock.
/// The centroid of chip-spaced taps wobbles as a pulse slides between them; averaging it with that
/// of windows half a chip later cancels the wobble.
class ClockTracker
{
public:
    ClockTracker(const CodeSpace& space,
                 const Constellation& constellation,
                 ChannelProbe::Weighting weighting,
                 int symbols_per_reading);

    void start();
    /// After that, for a clock that is known to be close: the first reading waits so long.
    void rest(int symbols) { d_rested_symbols = d_resting_symbols = symbols; }

    /// Whether the next symbols should go to add(), rather than skip().
    bool listening() const { return d_resting_symbols <= 0 && d_symbols < d_symbols_per_reading; }
    void
    add(const Sample* window, const Sample* late_window, Complex decision, double signal_power);
    void skip(int symbols);

    /// The transmitter's chip period, in nominal ones, and what to use for now to correct the
    /// phase.
    double period() const { return 1 + d_drift; }
    double spacing() const { return 1 + d_drift + d_correction; }

    /// As of the last reading, which has all that this check needs.
    bool carrier_is_aliased() const { return d_aliased; }

private:
    void take_reading(double signal_power);

    int d_code_chips;
    int d_symbols_per_reading;
    ChannelProbe d_on_time;
    ChannelProbe d_late;
    AliasCheck d_alias_check;
    bool d_aliased = false;

    int d_resting_symbols = 0;
    int d_rested_symbols = 0;
    int d_symbols = 0;
    int d_interval_symbols = 0;
    int d_readings = 0;
    double d_target_chips = 0;
    double d_expected_chips = 0;
    double d_drift = 0;
    double d_correction = 0;
};

} // namespace gr::smccm
