// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lanes.h"
#include "track.h"

#include <deque>

namespace gr::smccm {

/// All the tracks in one residual. Each hears what the others leave, so they take turns until
/// nothing changes. That is successive interference cancellation within a lane, and parallel
/// between lanes.
class Tracker
{
public:
    /// It keeps the references.
    Tracker(const std::deque<Plan>& plans, Lanes& lanes);

    /// Moves the residual on, and has every track follow it to its frontier.
    void advance(const Span& span, bool is_closed, bool is_frozen);
    /// Before the residual is searched, or a track added.
    void exchange() { d_lanes.exchange(); }

    /// Calls `work(lane)` for each, which may touch only that lane's codes.
    template <typename Work>
    void for_each_lane(const Work& work)
    {
        d_lanes.run(work);
    }

    /// Makes a track, and keeps it if it is that code's.
    bool add(int code, const Seed& seed);
    /// After tracks have been added in this span: lets all the others gain by that.
    void settle_around(const Span& span);

    /// The parts of a span in which a code has no track and has released nothing.
    std::vector<Span> vacancies(int code, const Span& span) const;

    /// A code's earliest track, or null.
    Track* first_track(int code)
    {
        return d_by_code[code].empty() ? nullptr : d_by_code[code][0].get();
    }
    /// That one is over.
    void drop_first_track(int code);
    bool is_empty() const { return track_count() == 0; }

private:
    struct alignas(64) Crew
    {
        std::vector<Track*> by_strength;
        bool has_worked = false;
    };

    int track_count() const;
    void choose_lanes();
    std::vector<Track*>& crew_of(int code) { return d_crews[d_lanes.lane_of(code)].by_strength; }
    template <typename Work>
    bool any_lane(const Work& work);
    bool grow(int lane);
    bool decide(int lane);
    void settle();
    void restart_at_spike(const Span& span, int attempt);

    const std::deque<Plan>& d_plans;
    Lanes& d_lanes;
    const Residual& d_residual;                                 // the first lane's
    std::vector<std::vector<std::unique_ptr<Track>>> d_by_code; // each in order of time
    std::vector<double> d_released_until;                       // by tracks that are gone
    std::array<Crew, Lanes::most_lanes> d_crews;                // the tracks of each lane
    std::vector<float> d_energies;
    int d_step_parity = 0;
};

} // namespace gr::smccm
