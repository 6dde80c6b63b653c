// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "acquisition.h"
#include "clock_tracker.h"

#include <deque>

namespace gr::smccm {

/// One code's part of a receiver: it searches, tracks, and searches again.
class Link
{
public:
    Link(const FrontEnd& front_end, const Code& code, const ReceiverSettings& settings);

    /// Does all that the front end's chips allow.
    void advance();
    void mark_gap(double chip) { d_gaps.push_back(chip); }
    void search_again();
    void configure(const DespreaderSettings& settings);

    /// No chip before this will be read again.
    double horizon() const;

    ReceiverStatus status() const;
    ReceiverOutput& output() { return d_output; }
    Despreader::Loop& loop() { return d_loop; }

    /// How far a link reads beyond either end of the input.
    static int margin_chips(const Code& code, int paths);

private:
    DespreaderSettings with_radio_defaults(DespreaderSettings settings, int code_chips) const;
    bool search();
    void begin(Lock lock);
    bool track();
    void despread(int symbols);
    void despread_until(double start);
    void follow_lock();
    void report(EventKind kind);
    int symbols_left_from(double start) const;
    int period() const { return d_loop.space().code_chips(); }

    const FrontEnd& d_front_end;
    bool d_oversampled;
    Despreader::Loop d_loop;
    Acquisition d_acquisition;
    int d_step_symbols;
    ClockTracker d_clock;
    bool d_timing_known; // so a symbol is due every period
    bool d_timing_fixed; // and the samples are the chips

    ChipRun d_run;           // of the next window
    double d_lead_chips = 0; // from its start to the symbol's first chip
    double d_search_start;
    bool d_searching;
    std::uint64_t d_failed_attempts = 0;
    bool d_locked = false;
    int d_unlocked_symbols = 0;
    std::deque<double> d_gaps;

    std::vector<Sample> d_chips;
    std::vector<Sample> d_late_chips;
    ReceiverOutput d_output;
    std::uint64_t d_symbols = 0;
    std::uint64_t d_locks = 0;
    std::uint64_t d_next_report = 0;
    double d_locked_symbols = 0;
    double d_locked_error = 0;
};

} // namespace gr::smccm
