// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/acquire/search/searcher.h"
#include "feed.h"
#include "hindsight.h"
#include "lock_log.h"
#include "own_past.h"

#include <deque>
#include <map>

namespace gr::smccm {

/// One for each code length
using Surveys = std::map<int, Survey>;

/// One code's part of a radio receiver. It walks through the sample store, searching whenever its
/// controller asks for that and otherwise feeding it chips.
class Link
{
public:
    Link(const Feed& feed, Surveys& surveys, const Code& code, const ReceiverSettings& settings);

    /// Does all that the stored samples allow.
    void advance();
    /// A gap that is not `certain` only tells where a lock was lost, should it be.
    void mark_gap(double chip, bool certain);
    /// `continuous` is as for Searcher::start().
    void search_again(bool continuous = false);
    /// Nothing before this chip is like what follows, so a search under way begins anew there.
    void mark_tuning(double chip);

    void configure(const DespreaderSettings& settings);

    /// No chip before this will be read again.
    double horizon() const;

    /// Whether it has searched for a while, and found nothing.
    bool is_lost() const { return d_searching && d_searcher.is_lost(); }

    ReceiverStatus status() const;
    const SearchLog& search_log() const { return d_searcher.log(); }
    ReceiverOutput& output() { return d_output; }
    Controller& controller() { return d_controller; }

    /// How far a link reads beyond either end of the input.
    static int margin_chips(const WindowLayout& layout);
    /// How far its horizon can trail the newest stored chip, once it has advanced.
    static std::int64_t history_chips(const Code& code, const DespreaderSettings& settings);

private:
    Searcher::Supply supply() const;
    Survey& survey();
    bool search();
    enum class LeadResult : std::uint8_t
    {
        none,
        waiting,
        locked
    };
    LeadResult follow_lead(const RebuiltSignal& own, double earliest);
    void begin(const Lock& lock, bool at_given_timing);
    bool track();
    void despread(int symbols);
    void despread_until(double start);
    void drop_gaps_before(double chip);
    bool release(bool ending);
    void give_up_from(double chip);
    void put_out(const FirstPass& decoded);
    void report(bool locked, double next_chip);
    std::int64_t symbols_left_from(double start) const;
    double given_lead_chips() const;
    BlockGrid search_grid() const;
    int period() const { return layout().period_chips; }
    const WindowLayout& layout() const { return d_controller.loop().space().layout(); }

    /// With known timing a symbol is due every period, locked or not.
    bool timing_known() const { return d_settings.start_sample.has_value(); }
    /// And at one sample a chip the samples are the chips.
    bool timing_fixed() const { return timing_known() && d_settings.samples_per_chip == 1; }

    Feed d_feed;
    const FrontEnd& d_front_end;
    const ReceiverSettings& d_settings;
    // None lies behind the horizon, so the store's bound is theirs.
    std::deque<double> d_gaps;
    std::deque<double> d_possible_gaps;
    Controller d_controller;
    Survey& d_shared_survey;
    Searcher d_searcher;
    OwnPast d_own_past;
    std::optional<Survey> d_own_survey; // while the shared one lacks its signal, or has its past
    Synchronizer d_synchronizer;
    Hindsight d_hindsight;

    bool d_searching = false;
    double d_leads_from = -HUGE_VAL;        // those before this chip have been tried
    double d_doubted_until = -HUGE_VAL;     // the end of the last that failed
    double d_given_timing_until = INFINITY; // the first gap voids it
    LockLog d_log;
    ReceiverOutput d_output;
};

} // namespace gr::smccm
