// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker.h"

#include "core/signal/quantile.h"

namespace gr::smccm {
namespace {

/// Thirty-one users on 31 chips take about ten rounds.
constexpr int most_rounds = 24;
/// Channels are fitted this rarely, since unsettled decisions mislead them.
constexpr int rounds_per_fit = 4;

/// Wrong decisions can hold each other in place. That leaves a period with so many times the usual
/// energy, where noise stays under 2. It needs a crowd: a user for every so many chips.
constexpr float spike_ratio = 3;
constexpr int chips_per_crowded_user = 4;
/// Each stretch of the stream gets so many, in each of two steps.
constexpr int restart_attempts = 3;

/// Two lanes are worth passing on their changes from so many users on the air, and stay until
/// there are fewer than the second. benchmarks/worst_case.py judges them.
constexpr int splitting_tracks = 20;
constexpr int joining_tracks = 14;

/// By insertion, which keeps equals in order and does not allocate.
void sort_by_strength(std::vector<Track*>& tracks)
{
    const auto is_stronger = [](const Track* a, const Track* b) { return a->level() > b->level(); };
    for (auto next = tracks.begin(); next != tracks.end(); ++next) {
        std::rotate(std::upper_bound(tracks.begin(), next, *next, is_stronger), next, next + 1);
    }
}

void erase_track(std::vector<Track*>& tracks, const Track* track)
{
    tracks.erase(std::find(tracks.begin(), tracks.end(), track));
}

} // namespace

Tracker::Tracker(const std::deque<Plan>& plans, Lanes& lanes)
    : d_plans(plans),
      d_lanes(lanes),
      d_residual(lanes[0]),
      d_by_code(plans.size()),
      d_released_until(plans.size(), -HUGE_VAL)
{
}

int Tracker::track_count() const
{
    int count = 0;
    for (const Crew& crew : d_crews) {
        count += length_of(crew.by_strength);
    }
    return count;
}

template <typename Work>
bool Tracker::any_lane(const Work& work)
{
    for_each_lane([&](int lane) { d_crews[lane].has_worked = work(lane); });
    return std::any_of(d_crews.begin(), d_crews.begin() + d_lanes.count(),
                       [](const Crew& crew) { return crew.has_worked; });
}

/// This depends on the signal alone, so results are the same on any number of threads.
void Tracker::choose_lanes()
{
    const auto on_air = std::count_if(d_by_code.begin(), d_by_code.end(), [](const auto& tracks) {
        return !tracks.empty() && !tracks.back()->has_ended();
    });
    if (d_lanes.count() == 1 && on_air >= splitting_tracks) {
        d_lanes.split();
    } else if (d_lanes.count() > 1 && on_air < joining_tracks) {
        d_lanes.join();
    } else {
        return;
    }
    for (Crew& crew : d_crews) {
        crew.by_strength.clear();
    }
    for (int code = 0; code < length_of(d_by_code); ++code) {
        for (const auto& track : d_by_code[code]) {
            track->move_to(d_lanes[d_lanes.lane_of(code)]);
            crew_of(code).push_back(track.get());
        }
    }
}

void Tracker::advance(const Span& span, bool is_closed, bool is_frozen)
{
    choose_lanes();
    for_each_lane([&](int lane) {
        d_lanes[lane].advance(span, is_closed);
        grow(lane);
    });
    settle();
    for_each_lane([&](int lane) {
        for (Track* track : d_crews[lane].by_strength) {
            track->learn(is_frozen);
        }
        grow(lane);
    });
    settle();

    d_step_parity = (d_step_parity + 1) % 2;
    const Plan& plan = d_plans.front();
    if (track_count() > std::max(1, plan.period_chips / chips_per_crowded_user)) {
        for (int attempt = 0; attempt < restart_attempts; ++attempt) {
            const double end =
                d_residual.span().end -
                plan.chips_for(plan.learning_lag_symbols + 2 * plan.step_symbols * attempt);
            restart_at_spike(
                Span{end - plan.chips_for(2 * plan.step_symbols), end}.within(d_residual.span()),
                attempt + d_step_parity * restart_attempts);
        }
    }
}

bool Tracker::grow(int lane)
{
    bool changed = false;
    for (int code = lane; code < length_of(d_by_code); code += d_lanes.count()) {
        auto& tracks = d_by_code[code];
        for (std::size_t k = 0; k < tracks.size(); ++k) {
            const Span room{k > 0 ? std::min(tracks[k - 1]->span().end, tracks[k]->span().first)
                                  : d_released_until[code],
                            k + 1 < tracks.size() ? tracks[k + 1]->span().first : HUGE_VAL};
            changed = tracks[k]->grow(room.widened(d_plans[code].period_chips / 2.0)) || changed;
        }
        for (auto track = tracks.begin(); track != tracks.end();) {
            if ((*track)->is_over() && !(*track)->has_released()) { // it was withdrawn
                erase_track(crew_of(code), track->get());
                track = tracks.erase(track);
            } else {
                ++track;
            }
        }
    }
    return changed;
}

bool Tracker::decide(int lane)
{
    bool worked = false;
    for (Track* track : d_crews[lane].by_strength) {
        worked = track->decide() || worked;
    }
    return worked;
}

void Tracker::settle()
{
    bool any_worked = d_plans.front().shares_residual;
    for (int round = 1; round <= most_rounds && any_worked; ++round) {
        any_worked = any_lane([&](int lane) {
            if (round == 1) {
                sort_by_strength(d_crews[lane].by_strength);
            }
            bool worked = decide(lane);
            if (round < most_rounds && (!worked || round % rounds_per_fit == 0)) {
                for (Track* track : d_crews[lane].by_strength) {
                    worked = track->fit() || worked;
                }
            }
            return worked;
        });
    }
}

void Tracker::restart_at_spike(const Span& span, int attempt)
{
    const int period = d_plans.front().period_chips;
    const int rate = d_residual.samples_per_chip();
    d_energies.clear();
    for (int k = 0; (k + 1.0) * period <= span.size(); ++k) {
        const std::int64_t first = std::llround(rate * (span.first + 1.0 * k * period));
        d_energies.push_back(energy_of(d_residual.store().samples(first, 1L * rate * period),
                                       rate * period * d_residual.antennas()));
    }
    if (d_energies.empty()) {
        return;
    }
    const auto worst = std::max_element(d_energies.begin(), d_energies.end());
    const float spike = *worst;
    const double middle =
        span.first + (static_cast<double>(worst - d_energies.begin()) + 0.5) * period;
    const float median =
        value_of_rank(d_energies.data(), length_of(d_energies), length_of(d_energies) / 2);
    if (!(spike > spike_ratio * median)) {
        return;
    }
    // Each attempt forgets other symbols, and has another user go first.
    for_each_lane([&](int lane) {
        std::vector<Track*>& tracks = d_crews[lane].by_strength;
        for (Track* track : tracks) {
            track->forget({middle - period * (2 + attempt % 3) / 2.0,
                           middle + period * (2 + (attempt + attempt / 3) % 3) / 2.0});
        }
        std::rotate(tracks.begin(), tracks.begin() + attempt % std::max(length_of(tracks), 1),
                    tracks.end());
    });
    for (int round = 0; round < most_rounds && any_lane([&](int lane) { return decide(lane); });
         ++round) {
    }
}

bool Tracker::add(int code, const Seed& seed)
{
    auto made = std::make_unique<Track>(d_plans[code], d_lanes[d_lanes.lane_of(code)], seed);
    Track* const track = made.get();
    auto& tracks = d_by_code[code];
    auto later = std::find_if(tracks.begin(), tracks.end(), [&](const auto& other) {
        return other->span().first > track->span().first;
    });
    const auto grow_in_room = [&] {
        const Span room{later == tracks.begin() ? d_released_until[code]
                                                : (*(later - 1))->span().end,
                        later == tracks.end() ? HUGE_VAL : (*later)->span().first};
        track->grow(room.widened(d_plans[code].period_chips / 2.0));
    };
    grow_in_room();
    if (later != tracks.begin() && track->continues(**(later - 1))) {
        Track* const earlier = (later - 1)->get();
        earlier->withdraw();
        erase_track(crew_of(code), earlier);
        later = tracks.erase(later - 1);
        grow_in_room();
    }
    // Among others who are still to be subtracted, it is too soon to judge.
    if (!d_plans[code].shares_residual) {
        track->confirm();
    }
    exchange();
    if (track->is_over()) {
        return false;
    }
    tracks.insert(later, std::move(made));
    crew_of(code).push_back(track);
    return true;
}

void Tracker::settle_around(const Span& span)
{
    if (d_plans.front().shares_residual) {
        settle();
        for_each_lane([&](int lane) {
            for (Track* track : d_crews[lane].by_strength) {
                track->relearn(span);
                track->test_if_unsure();
            }
        });
        settle();
        if (any_lane([&](int lane) { return grow(lane); })) {
            settle();
        }
        exchange();
    }
}

std::vector<Span> Tracker::vacancies(int code, const Span& span) const
{
    std::vector<Span> found;
    double first = std::max(span.first, d_released_until[code]);
    for (const auto& track : d_by_code[code]) {
        if (!track->has_released()) {
            found.push_back({first, std::min(track->span().first, span.end)});
        }
        first = std::max(first, track->has_ended() ? track->span().end : HUGE_VAL);
    }
    found.push_back({first, span.end});
    const double shortest = d_plans[code].chips_for(d_plans[code].fewest_burst_symbols - 1);
    found.erase(std::remove_if(found.begin(), found.end(),
                               [&](const Span& each) { return each.size() < shortest; }),
                found.end());
    return found;
}

void Tracker::drop_first_track(int code)
{
    auto& tracks = d_by_code[code];
    if (tracks[0]->has_released()) {
        d_released_until[code] = tracks[0]->span().end;
    }
    erase_track(crew_of(code), tracks[0].get());
    tracks.erase(tracks.begin());
}

} // namespace gr::smccm
