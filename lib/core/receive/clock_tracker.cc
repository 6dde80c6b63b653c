// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_tracker.h"

#include <algorithm>

namespace gr::smccm {
namespace {

/// After this many readings the line fit stops lengthening, and readings get rarer.
constexpr int settled_readings = 16;
constexpr int settled_interval_factor = 2;
constexpr double largest_drift = 1e-3;

} // namespace

ClockTracker::ClockTracker(const CodeSpace& space,
                           const Constellation& constellation,
                           ChannelProbe::Weighting weighting,
                           int symbols_per_reading)
    : d_code_chips(space.period_chips()),
      d_symbols_per_reading(symbols_per_reading),
      d_on_time(space, weighting),
      d_late(space, weighting),
      d_alias_check(space, constellation)
{
}

void ClockTracker::start()
{
    d_on_time.clear();
    d_late.clear();
    d_aliased = false;
    d_rested_symbols = d_resting_symbols = d_symbols = d_readings = 0;
    d_interval_symbols = d_symbols_per_reading;
    d_expected_chips = d_drift = d_correction = 0;
}

void ClockTracker::add(const Sample* window,
                       const Sample* late_window,
                       Complex decision,
                       double signal_power)
{
    d_on_time.add(window, decision);
    d_late.add(late_window, decision);
    if (d_symbols + 1 == d_symbols_per_reading) {
        take_reading(signal_power);
    }
    skip(1);
}

void ClockTracker::skip(int symbols)
{
    if (d_resting_symbols > 0) {
        d_resting_symbols -= symbols;
        return;
    }
    d_symbols += symbols;
    if (d_symbols >= d_interval_symbols) {
        d_symbols = 0;
    }
}

/// An alpha-beta filter whose gains follow a least-squares line through all readings so far.
void ClockTracker::take_reading(double signal_power)
{
    const double centroid_chips =
        (d_on_time.read(signal_power).centroid_chips + d_late.read(signal_power).centroid_chips) /
        2;
    d_aliased = d_alias_check.finds_alias(d_on_time.statistics());
    if (!std::isfinite(centroid_chips)) {
        return;
    }
    if (d_readings == 0) {
        d_target_chips = centroid_chips;
    }
    d_readings = std::min(d_readings + 1, settled_readings);
    const double k = d_readings;
    const double reading_chips = 1.0 * d_symbols_per_reading * d_code_chips;
    const double surprise =
        std::clamp(centroid_chips - d_target_chips - d_expected_chips, -2.0, 2.0);
    const double drift_change =
        6 / (k * (k + 1)) * surprise / (1.0 * d_interval_symbols * d_code_chips);
    // The target is where the channel lay before any rest.
    const double rested_chips = drift_change * d_rested_symbols * d_code_chips;
    d_target_chips -= rested_chips;
    d_expected_chips += rested_chips;
    // A reading describes the middle of its block, half a block ago.
    const double error_chips = d_expected_chips + 2 * (2 * k - 1) / (k * (k + 1)) * surprise +
                               (drift_change - d_correction) * reading_chips / 2;

    if (d_readings == settled_readings) {
        d_interval_symbols = settled_interval_factor * d_symbols_per_reading;
    }
    // Slewing slowly spares the filter, whose nulls move with the timing.
    const double interval_chips = 1.0 * d_interval_symbols * d_code_chips;
    d_drift = std::clamp(d_drift + drift_change, -largest_drift, largest_drift);
    d_correction = std::clamp(error_chips / (4 * interval_chips), -largest_drift, largest_drift);
    d_expected_chips = error_chips - d_correction * (interval_chips - reading_chips / 2);
}

} // namespace gr::smccm
