// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_smoother.h"
#include "core/acquire/acquisition.h"
#include "rebuilt_signal.h"
#include "residual.h"
#include "soft_decider.h"

#include <utility>

namespace gr::smccm {

/// What the tracks of one canceller share.
struct TrackContext
{
    Residual& residual;
    Interference& interference;
    WindowLayout layout; ///< of a track's windows, which also hold the tails of the pulses
    int lead_chips;      ///< by which they open before a receiver's
    int segment_symbols;
    int open_symbols; ///< the most that the residual keeps open
    SoftDecider decider;
};

/// One transmission, rebuilt and kept subtracted from the residual. Wherever the others' rebuilt
/// signals have changed, it decides its symbols, fits its channel and finds its ends again.
class Track
{
public:
    Track(const TrackContext& context, const Code& code, const Lock& lock);

    /// Takes in the symbols that the residual has gained, unless it has ended.
    void extend();
    /// Adapts its filters to the carrier and to the interference as they now are.
    void retune();

    /// Each says whether it changed anything.
    bool decide();
    bool fit();
    /// Its symbols stay between those samples, where others on its code are.
    bool find_ends(std::int64_t earliest_sample, std::int64_t latest_sample);

    /// Puts back the symbols whose middles lie between these samples, to be decided afresh.
    void forget(std::int64_t first_sample, std::int64_t end_sample);
    /// Has what would be closed with this sample worked on once more.
    void revisit_before(std::int64_t sample);
    /// Hands over what reaches back before this sample, and leaves that alone from now on.
    void close_before(std::int64_t sample, Pieces& pieces);
    bool is_closed() const { return d_known.count() == 0; }

    /// Where its first window opens, and where one after its last would.
    std::int64_t first_sample() const { return sample_of(d_on.first); }
    std::int64_t end_sample() const { return d_has_ended ? sample_of(d_on.end) : INT64_MAX; }
    float symbol_energy() const { return d_symbol_energy; }

private:
    struct Range
    {
        std::int64_t first;
        std::int64_t end;

        int count() const { return static_cast<int>(std::max<std::int64_t>(0, end - first)); }
        Range within(const Range& other) const
        {
            return {std::max(first, other.first), std::min(end, other.end)};
        }
        bool has(std::int64_t symbol) const { return symbol >= first && symbol < end; }
    };

    std::int64_t sample_of(std::int64_t symbol) const
    {
        return d_origin_sample + symbol * d_period_samples;
    }
    std::int64_t first_symbol_from(std::int64_t sample) const;
    /// A segment's symbols that can be worked on, and the segments that have any
    Range symbols_of(std::int64_t number) const;
    Range open_segments() const;
    const Sample* windows_of(const Range& symbols) const;
    double changes_in(std::int64_t number) const;

    void
    begin_segment(std::int64_t number, const Samples& channel, Sample turn, double rotation_rad);
    void grow_to(const Range& known);
    void set_rotation(Segment& segment, double rotation_rad) const;
    void set_channel(std::int64_t number, const Samples& channel);
    void withdraw();
    bool mend_alias(const Range& symbols);
    void centre_window();
    void decide(std::int64_t number);
    void measure(std::int64_t number);
    std::pair<std::int64_t, bool> find_end(std::int64_t from, int direction, const Range& allowed);

    const TrackContext& d_context;
    Residual& d_residual;
    int d_rate;
    int d_period_samples;
    Signatures d_signatures;
    ChannelSmoother d_smoother;
    Segments d_segments;

    std::int64_t d_origin_sample;
    Range d_known;         // the symbols that are open and have a segment
    Range d_on;            // those that are subtracted
    std::int64_t d_anchor; // a symbol that is surely on, from which the ends are sought
    std::int64_t d_earliest_sample = INT64_MIN;
    std::int64_t d_closed_until = INT64_MIN;
    bool d_has_ended = false;
    bool d_has_closed_any = false;
    int d_hopeless_symbols = 0;
    float d_symbol_energy;

    Samples d_window;
    Samples d_channel;
    Samples d_scratch;
};

} // namespace gr::smccm
