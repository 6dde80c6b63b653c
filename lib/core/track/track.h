// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier_loop.h"
#include "clock_loop.h"
#include "fading_meter.h"
#include "interference_learner.h"
#include "seed.h"
#include "shape_smoother.h"

namespace gr::smccm {

/// One transmission, from the seed that the search found to both of its edges. It keeps the record,
/// subtracts what that says from the residual, and improves it until the symbols are released.
class Track
{
public:
    /// When it first releases symbols, the errors of so many are up to date.
    static constexpr int first_reported_symbols = 128;

    /// It keeps the references.
    Track(const Plan& plan, Residual& residual, const Seed& seed);
    Track(const Track&) = delete;
    Track& operator=(const Track&) = delete;
    ~Track() = default;

    /// To a copy of its residual. It keeps the reference.
    void move_to(Residual& residual) { d_demodulator.move_to(residual); }

    /// Grows to its edges, or as far as the room and the residual go. Where others share the
    /// residual, new symbols are only roughly decided until fit(). True if anything changed.
    bool grow(const Span& room);

    /// These two work where the residual has changed since they last did, and tell if it had. The
    /// first makes new decisions, and the second a new channel.
    bool decide();
    bool fit();

    /// Runs the set-membership loop on the new symbols, and the lock test when it is due.
    void learn(bool is_frozen);
    /// Learns anew, after others have been subtracted there.
    void relearn(const Span& span);

    /// Puts back the symbols in this span, to be decided afresh.
    void forget(const Span& span);

    /// Puts back all that is not released, and ends.
    void withdraw();
    /// Whether that one has ended by mistake, and this can take its place.
    bool continues(const Track& earlier) const;

    /// In a crowd, a seed may have the wrong carrier or be a mixture. This mends it or withdraws
    /// it.
    void test_if_unsure();
    /// Whether it has passed the lock test. If not it is withdrawn, unless more symbols may do it.
    bool confirm();

    /// Gives the next symbols that have waited long enough their final outputs, and returns them.
    /// There are none if its first are not clean.
    Range release();
    bool has_released() const { return d_released != INT64_MIN; }
    /// Nothing more will be released.
    bool is_over() const { return d_is_over; }
    /// It has found its own end, and did not just reach that of the residual.
    bool has_ended() const { return d_has_ended; }

    /// From its first chip to its last.
    Span span() const { return {chip_of(d_record.on.first), chip_of(d_record.on.end)}; }
    /// When a symbol begins, on the strongest path.
    double chip_of(std::int64_t index) const;
    float level() const { return d_record.nearest_to(d_record.on.end).level; }
    const Record& record() const { return d_record; }
    const Demodulator& demodulator() const { return d_demodulator; }

private:
    /// Where a walk from the middle of the transmission found it to stop
    struct Edge
    {
        std::int64_t symbols = 0;      ///< that it passed before
        std::int64_t good_symbols = 0; ///< that it passed before they turned poor
        bool is_certain = false;
        bool is_likely = false;
    };

    enum class Estimate : std::uint8_t
    {
        interim,
        last
    };

    /// From one lock test to the next. A wrong carrier then ends a lock within 300 symbols.
    static constexpr int test_interval_symbols = 192;

    const Residual& residual() const { return d_demodulator.residual(); }

    // track.cc
    Range symbols_in(const Span& span) const;
    Range open_symbols() const;
    std::int64_t learning_end() const;
    int later_symbols() const;
    bool can_wait() const;
    bool grow(Direction direction, const Range& allowed);
    void polish(const Range& symbols);
    void polish_ahead_of(std::int64_t ripe);

    // track_fitting.cc
    void plant(const Seed& seed);
    void extend(const Range& added, Direction direction, bool is_rough);
    void follow_gain(const Range& segments, Direction direction);
    void follow_clock(const Range& symbols, Direction direction);
    Range sharers_from(const Range& segments, Estimate estimate) const;
    void reshape(const Range& segments, Estimate estimate = Estimate::interim);
    void refit(const Range& segments);
    Range changed_segments() const;

    // track_fingers.cc
    Range wanted_delays(const Range& segments, double spare_chips, int ahead_symbols) const;
    Span echoes_in(const Record::Segment& segment) const;
    bool fingers_serve(std::int64_t number) const;
    bool has_only(const std::shared_ptr<const Fingers>& fingers, const Range& segments) const;
    void reteach_first_symbols();
    bool lacks_teachers() const;
    void update_filters(const Range& segments, const Range& readable);

    // track_edges.cc
    Edge walk(Direction direction, const Range& symbols) const;
    bool find_edge(Direction direction, const Range& allowed);
    void set_on(const Range& on);

    // track_lock.cc
    static int tested_symbols_for(const Plan& plan, const Seed& seed);
    void test_if_due(std::int64_t end);
    void follow_carrier(std::int64_t end);
    void move_carrier(double change_rad);
    bool passes_lock_test(Range symbols);
    Range first_tested_symbols() const;

    const Plan& d_plan;
    Record d_record;
    Demodulator d_demodulator;
    CarrierLoop d_carrier;
    ClockLoop d_clock;
    ShapeSmoother d_shapes;
    InterferenceLearner d_learner;
    FadingMeter d_fading;
    Samples d_taps;

    std::shared_ptr<const Fingers> d_white; // the latest
    Span d_echoes_chips;                    // where paths have lately been, from the strongest

    // Symbols
    std::int64_t d_anchor;        // one that is surely part of it
    std::int64_t d_undoubted_end; // from there on it may be silent
    std::int64_t d_latest_end = INT64_MAX;
    std::int64_t d_selected; // the first that the set-membership loop has not seen
    std::int64_t d_next_test;
    std::int64_t d_carrier_measured = -1;
    Range d_clock_measured;
    std::int64_t d_released = INT64_MIN; // the first that is not
    std::int64_t d_polished = INT64_MIN; // the first without its last estimate
    Range d_unwalked;                    // changed since the edges were sought

    int d_tested_symbols;               // that a lock test looks at
    bool d_is_proven;                   // its code, by any lock test
    bool d_is_sure;                     // that and its carrier, by the last
    std::int64_t d_weighed_symbols = 0; // when it was last found to need more evidence
    std::int64_t d_first_teachers;      // how many symbols its first ones have learned from
    bool d_is_confirmed = false;
    bool d_failed_test = false;
    float d_tested_level = 0;
    float d_tested_error_power = 0;
    int d_skipped_tests = 0;

    bool d_has_successor = false; // on its code, which leaves it no more room
    bool d_has_begun = false;
    bool d_has_ended = false;
    bool d_is_over = false;
};

} // namespace gr::smccm
