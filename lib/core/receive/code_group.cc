// SPDX-License-Identifier: GPL-3.0-or-later
#include "code_group.h"

#include <map>

namespace gr::smccm {
namespace {

/// A code that is given twice gets one, or it would cancel itself.
std::deque<Plan> plans_for(const std::vector<Code>& codes,
                           const ReceiverSettings& settings,
                           const std::vector<Eigen::VectorXf>& given)
{
    std::vector<Code> distinct;
    std::copy_if(codes.begin(), codes.end(), std::back_inserter(distinct), [&](const Code& code) {
        return std::find(distinct.begin(), distinct.end(), code) == distinct.end();
    });
    std::deque<Plan> plans;
    for (const Code& code : distinct) {
        plans.emplace_back(code, settings, distinct.size() > 1, given);
    }
    return plans;
}

bool is_shorter(const Plan& plan, const Plan& other)
{
    return plan.period_chips < other.period_chips;
}

} // namespace

CodeGroup::CodeGroup(const std::vector<Code>& codes,
                     const ReceiverSettings& settings,
                     const std::vector<Eigen::VectorXf>& given,
                     const FrontEnd& front_end,
                     MeasurementCache& cache,
                     Workers& workers)
    : d_front_end(front_end),
      d_plans(plans_for(codes, settings, given)),
      d_shortest(*std::min_element(d_plans.begin(), d_plans.end(), is_shorter)),
      d_longest(*std::max_element(d_plans.begin(), d_plans.end(), is_shorter)),
      d_lanes(front_end.store(), d_shortest.period_chips, d_shortest.shares_residual, workers),
      d_tracker(d_plans, d_lanes)
{
    std::map<int, std::vector<int>> by_length;
    for (const Code& code : codes) {
        const auto plan = std::find_if(d_plans.begin(), d_plans.end(),
                                       [&](const Plan& each) { return each.code == code; });
        d_plan_of.push_back(static_cast<int>(plan - d_plans.begin()));
        d_streams.emplace_back(*plan, front_end);
    }
    for (int code = 0; code < length_of(d_plans); ++code) {
        const Plan& plan = d_plans[code];
        by_length[plan.period_chips].push_back(code);
        d_reach_chips =
            std::max<double>(d_reach_chips, plan.overhang_chips() + settings.despreader.paths);
        d_history_chips = std::max(d_history_chips, static_cast<double>(history_chips(plan)));
    }
    for (const auto& [period_chips, same] : by_length) {
        d_schedulers.emplace_back(d_plans, same, d_lanes[0], d_tracker, cache);
    }
    begin(std::round(front_end.chip_at(settings.start_sample.value_or(0))),
          settings.start_sample.has_value());
}

int CodeGroup::margin_chips(const Plan& plan)
{
    return 3 * plan.period_chips + 2 * plan.overhang_chips() + plan.settings.despreader.paths;
}

std::int64_t CodeGroup::history_chips(const Plan& plan)
{
    return std::int64_t{plan.history_symbols() + 2 * segment_symbols} * plan.period_chips +
           margin_chips(plan);
}

void CodeGroup::begin(double chip, bool at_given_timing)
{
    d_first_chip = d_frontier = chip;
    for (Scheduler& scheduler : d_schedulers) {
        scheduler.restart(chip, at_given_timing ? std::optional(chip) : std::nullopt);
    }
}

void CodeGroup::mark_gap(double chip)
{
    if (chip > (d_gaps.empty() ? d_frontier : d_gaps.back())) {
        d_gaps.push_back(chip);
    }
}

void CodeGroup::mark_possible_gap(double chip)
{
    if (d_possible_gaps.empty() || chip > d_possible_gaps.back()) {
        d_possible_gaps.push_back(chip);
    }
}

void CodeGroup::reset()
{
    if (!d_is_done && d_frontier > d_first_chip) {
        step(d_frontier, true, false);
        begin(d_frontier, false);
    }
}

void CodeGroup::advance()
{
    const double last_chip =
        d_front_end.finished()
            ? d_front_end.chip_at(static_cast<double>(d_front_end.samples_taken()) + 0.25)
            : HUGE_VAL;
    while (!d_is_done) {
        const double end = d_gaps.empty() ? last_chip : d_gaps.front();
        const double frontier =
            std::min(d_frontier + d_shortest.chips_for(d_shortest.step_symbols), end);
        const bool is_closing = frontier == end;
        // The last dwell before a gap reads a period past it.
        const double reach = is_closing ? margin_chips(d_longest) : d_reach_chips;
        if (!d_front_end.finished() && frontier + reach > d_front_end.store().available_until()) {
            return;
        }
        d_is_done = is_closing && d_gaps.empty();
        step(frontier, is_closing, d_is_done);
        if (is_closing && !d_is_done) {
            d_gaps.pop_front();
            begin(end, false);
        }
    }
}

void CodeGroup::step(double frontier, bool is_closing, bool is_final)
{
    d_frontier = frontier;
    const double cut_chips = d_shortest.most_cut_chips();
    const double first =
        std::max(d_first_chip - cut_chips,
                 horizon() + margin_chips(d_longest) + d_longest.chips_for(segment_symbols));
    d_tracker.advance({first, frontier + (is_closing ? cut_chips : 0)}, is_closing, d_is_frozen);
    for (Scheduler& scheduler : d_schedulers) {
        scheduler.advance();
    }
    d_tracker.for_each_lane([&](int lane) {
        d_lanes[lane].release_before(horizon());
        for (int code = lane; code < length_of(d_plans); code += d_lanes.count()) {
            release(code, is_final);
        }
    });
    d_possible_gaps.erase(
        d_possible_gaps.begin(),
        std::lower_bound(d_possible_gaps.begin(), d_possible_gaps.end(), horizon()));
}

void CodeGroup::release(int code, bool is_final)
{
    const Plan& plan = d_plans[code];
    const auto for_its_streams = [&](const auto& act) {
        for (std::size_t stream = 0; stream < d_streams.size(); ++stream) {
            if (d_plan_of[stream] == code) {
                act(d_streams[stream]);
            }
        }
    };
    while (Track* const track = d_tracker.first_track(code)) {
        const Range symbols = track->release();
        const bool unlocks = track->is_over() && (track->has_ended() || !is_final);
        for_its_streams([&](SymbolStream& stream) {
            stream.put_out(*track, symbols);
            if (unlocks) {
                stream.unlock(dated(track->span().end, plan));
            }
        });
        if (!track->is_over()) {
            return;
        }
        d_tracker.drop_first_track(code);
    }
    const double open_chips =
        d_lanes[0].is_closed() ? plan.period_chips - 0.5 : plan.chips_for(plan.open_symbols() + 1);
    for_its_streams([&](SymbolStream& stream) { stream.fill_until(d_frontier - open_chips); });
}

/// Where samples were lost, if a radio has hinted at that near this end of a lock.
std::optional<double> CodeGroup::dated(double end_chip, const Plan& plan) const
{
    const double reach_chips = plan.chips_for(2 * segment_symbols); // one may look clean by chance
    const auto gap =
        std::lower_bound(d_possible_gaps.begin(), d_possible_gaps.end(), end_chip - reach_chips);
    return gap != d_possible_gaps.end() && *gap < end_chip + reach_chips ? std::optional(*gap)
                                                                         : std::nullopt;
}

bool CodeGroup::is_lost() const
{
    return std::all_of(d_schedulers.begin(), d_schedulers.end(),
                       [](const Scheduler& each) { return each.is_lost(); });
}

const SearchLog& CodeGroup::search_log(int stream) const
{
    const int code = d_plan_of.at(stream);
    const auto has_code = [&](const Scheduler& each) { return each.log(code) != nullptr; };
    return *std::find_if(d_schedulers.begin(), d_schedulers.end(), has_code)->log(code);
}

void CodeGroup::configure()
{
    for (SymbolStream& stream : d_streams) {
        stream.configure();
    }
}

void CodeGroup::set_frozen(bool frozen)
{
    d_is_frozen = frozen;
    for (SymbolStream& stream : d_streams) {
        stream.set_frozen(frozen);
    }
}

} // namespace gr::smccm
