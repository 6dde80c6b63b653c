// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/acquire/acquisition.h"
#include "core/signal/front_end.h"
#include "hindsight.h"
#include "lock_log.h"

#include <deque>

namespace gr::smccm {

/// One code's part of a radio receiver. It walks through the sample store, searching whenever its
/// controller asks for that and otherwise feeding it chips.
class Link
{
public:
    Link(const FrontEnd& front_end, const Code& code, const ReceiverSettings& settings);

    /// Does all that the stored samples allow.
    void advance();
    /// A gap that is not `certain` only tells where a lock was lost, should it be.
    void mark_gap(double chip, bool certain);
    void search_again();
    void configure(const DespreaderSettings& settings);

    /// No chip before this will be read again.
    double horizon() const;

    /// Whether it has searched for a while, and found nothing.
    bool is_lost() const { return d_scan && d_scan->failed_attempts > 1; }

    ReceiverStatus status() const;
    ReceiverOutput& output() { return d_output; }
    Controller& controller() { return d_controller; }

    /// How far a link reads beyond either end of the input.
    static int margin_chips(const WindowLayout& layout);
    /// How far its horizon can trail the newest stored chip, once it has advanced.
    static std::int64_t history_chips(const Code& code, const DespreaderSettings& settings);

private:
    /// A search under way.
    struct Scan
    {
        double start; ///< of the next attempt's first window
        std::uint64_t failed_attempts = 0;
    };

    bool search(Scan& scan);
    void begin(Lock lock, bool at_given_timing);
    bool track();
    void despread(int symbols);
    void despread_until(double start);
    void drop_gaps_before(double chip);
    bool release(bool ending);
    void give_up_from(double chip);
    void put_out(const Sample& symbol, double first_chip);
    void report(bool locked, double next_chip);
    int symbols_left_from(double start) const;
    int period() const { return layout().period_chips; }
    const WindowLayout& layout() const { return d_controller.loop().space().layout(); }

    /// With known timing a symbol is due every period, locked or not.
    bool timing_known() const { return d_settings.start_sample.has_value(); }
    /// And at one sample a chip the samples are the chips.
    bool timing_fixed() const { return timing_known() && d_settings.samples_per_chip == 1; }

    const FrontEnd& d_front_end;
    const ReceiverSettings& d_settings;
    // None lies behind the horizon, so the store's bound is theirs.
    std::deque<double> d_gaps;
    std::deque<double> d_possible_gaps;
    Controller d_controller;
    Acquisition d_acquisition;
    Synchronizer d_synchronizer;
    Hindsight d_hindsight;

    std::optional<Scan> d_scan;
    double d_next_scan_start = -HUGE_VAL;   // or a lock that fails at once would be found for ever
    double d_given_timing_until = INFINITY; // the first gap voids it
    LockLog d_log;
    ReceiverOutput d_output;
};

} // namespace gr::smccm
