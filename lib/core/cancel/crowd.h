// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "track.h"

#include <memory>

namespace gr::smccm {

/// All tracks in one residual, by their codes. They take turns until none has anything to mend.
class Crowd
{
public:
    Crowd(const TrackContext& context, int codes) : d_context(context), d_by_code(codes) {}

    /// Chips from `first` up to `end`
    struct Span
    {
        double first;
        double end;
    };
    /// The span around this chip in which a code has no track, if it has none there.
    std::optional<Span> vacancy(int code, double chip) const;

    void add(int code, const Code& chips, const Lock& lock);
    void extend();
    void retune();
    void settle();

    /// Wrong decisions can hold each other in place, which leaves a spike in the residual. This
    /// decides those around the worst one between two samples afresh, each `attempt` in its own
    /// way.
    void untangle(std::int64_t first_sample, std::int64_t end_sample, int attempt);

    void revisit_before(std::int64_t sample);
    /// With a list of pieces for each code.
    void close_before(std::int64_t sample, std::vector<Pieces>& pieces);

private:
    bool decide();
    bool find_ends();
    void drop_closed();

    const TrackContext& d_context;
    std::vector<std::vector<std::unique_ptr<Track>>> d_by_code; // in order of time
    std::vector<Track*> d_by_strength;
    std::vector<float> d_energies;
};

} // namespace gr::smccm
