// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clock_tracker.h"
#include "controller.h"

namespace gr::smccm {

/// A symbol as the filter loop left it, and how to read its window again.
struct FirstPass
{
    ChipRun window;
    double first_chip;
    Sample symbol;
    Sample gain; ///< what the filter's output was multiplied by
};

/// Reads one user's chips from the sample store, at its timing and with its carrier removed, and
/// follows both while there is a lock.
class Synchronizer
{
public:
    /// With `fixed_timing` the samples are the chips, and the clock is left alone.
    Synchronizer(const StoreView& view, Controller& controller, bool fixed_timing);

    /// Goes on from this window, whose symbol's first chip lies `lead_chips` into it.
    void move_to(const ChipRun& run, double lead_chips);

    void rest_clock(int symbols) { d_clock.rest(symbols); }

    /// Whether the store holds a whole step of symbols.
    bool step_is_available() const;

    /// Passes at most a step of symbols through the controller. They stay valid until the next
    /// call.
    const std::vector<FirstPass>& despread(int count, bool locked);

    /// Whether the chips show the carrier to be off by a whole constellation step a symbol, which
    /// leaves the symbols clean and all their differences wrong.
    bool carrier_is_aliased() const { return d_clock.carrier_is_aliased(); }

    /// The times of the next window and the next symbol.
    double window_start() const { return d_run.start; }
    double symbol_start() const { return d_run.start + d_lead_chips; }
    double lead_chips() const { return d_lead_chips; }

    /// The oscillator's and the filter loop's together.
    double carrier_cycles_per_symbol() const;
    double clock_ppm() const { return 1e6 * (1 / d_clock.period() - 1); }

private:
    void measure_clock(int count);

    StoreView d_view;
    Controller& d_controller;
    WindowLayout d_layout;
    bool d_fixed_timing;
    ClockTracker d_clock;

    ChipRun d_run;
    double d_lead_chips = 0;
    std::vector<Sample> d_chips;
    std::vector<Sample> d_late_chips;
    std::vector<Sample> d_symbols;
    std::vector<Sample> d_gains;
    std::vector<FirstPass> d_passed;
};

} // namespace gr::smccm
