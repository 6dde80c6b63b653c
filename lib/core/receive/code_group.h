// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/search/scheduler.h"
#include "symbol_stream.h"

namespace gr::smccm {

/// The codes that share one residual: all of them with cancellation, and otherwise one. It moves
/// through the sample store in steps, and at each has the tracks follow, the search look for more,
/// and what is settled put out.
class CodeGroup
{
public:
    /// It keeps the references. `given` has the chips of all the receiver's codes.
    CodeGroup(const std::vector<Code>& codes,
              const ReceiverSettings& settings,
              const std::vector<Eigen::VectorXf>& given,
              const FrontEnd& front_end,
              MeasurementCache& cache,
              Workers& workers);

    /// Does all that the stored samples allow.
    void advance();

    /// Samples were lost there. Nothing before it is like what follows.
    void mark_gap(double chip);
    void mark_possible_gap(double chip);
    /// Ends every lock at the frontier.
    void reset();

    void configure();
    void set_frozen(bool frozen);

    /// No chip before this will be read again.
    double horizon() const { return d_frontier - d_history_chips; }
    bool has_tracks() const { return !d_tracker.is_empty(); }
    /// Whether it has searched for a while, and found nothing.
    bool is_lost() const;

    SymbolStream& stream(int index) { return d_streams.at(index); }
    const Plan& plan(int stream) const { return d_plans[d_plan_of.at(stream)]; }
    const SearchLog& search_log(int stream) const;

    /// How far a group reads beyond its frontier or either end of the input, and before its
    /// frontier.
    static int margin_chips(const Plan& plan);
    static std::int64_t history_chips(const Plan& plan);

private:
    void begin(double chip, bool at_given_timing);
    void step(double frontier, bool is_closing, bool is_final);
    void release(int code, bool is_final);
    std::optional<double> dated(double end_chip, const Plan& plan) const;

    const FrontEnd& d_front_end;
    std::deque<Plan> d_plans;
    const Plan& d_shortest;
    const Plan& d_longest;
    Lanes d_lanes;
    Tracker d_tracker;
    std::deque<Scheduler> d_schedulers; // one for each code length
    std::deque<SymbolStream> d_streams; // one for each code given
    std::vector<int> d_plan_of;

    double d_reach_chips = 0;
    double d_history_chips = 0;
    double d_first_chip = 0; // since the last gap
    double d_frontier = 0;
    std::deque<double> d_gaps; // ahead of that
    std::deque<double> d_possible_gaps;
    bool d_is_frozen = false;
    bool d_is_done = false;
};

} // namespace gr::smccm
