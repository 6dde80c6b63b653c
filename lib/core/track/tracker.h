// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "track.h"

#include <deque>

namespace gr::smccm {

/// All the tracks in one residual. Each hears what the others leave, so they take turns until
/// nothing changes: successive interference cancellation, in rounds.
class Tracker
{
public:
    /// It keeps the references.
    Tracker(const std::deque<Plan>& plans, Residual& residual);

    /// Has every track follow the residual to its frontier.
    void advance(bool is_frozen);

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
    bool is_empty() const { return d_by_strength.empty(); }

private:
    bool grow();
    void settle();
    bool decide();
    void restart_at_spike(const Span& span, int attempt);
    void drop_withdrawn();

    const std::deque<Plan>& d_plans;
    Residual& d_residual;
    std::vector<std::vector<std::unique_ptr<Track>>> d_by_code; // each in order of time
    std::vector<double> d_released_until;                       // by tracks that are gone
    std::vector<Track*> d_by_strength;
    std::vector<float> d_energies;
    int d_step_parity = 0;
};

} // namespace gr::smccm
