// SPDX-License-Identifier: GPL-3.0-or-later
// Which delays a track listens at, and when its filters are made anew.
#include "track.h"

namespace gr::smccm {
namespace {

/// Fingers cover the taps that hold this share of the channel, and so many chips beside them for
/// the tails of the pulses. Those matter more if others have to live with what is not subtracted.
constexpr float occupied_share = 0.02F;
constexpr double tail_chips = 1.0;
constexpr double shared_tail_chips = 2.5;

/// A path that has faded keeps its fingers, and loses this share of their reach at each update.
constexpr double echo_forgetting = 0.1;

/// Fingers must cover the clock's slide over the next two segments, and new ones cover the second.
constexpr int least_ahead_symbols = 2 * segment_symbols;
constexpr int usual_ahead_symbols = 40;

/// Filters are made again while they change the symbols by this share of the errors.
/// benchmarks/random_links.py judges it.
constexpr double settled_share = 0.2;
constexpr int most_teaching_rounds = 4;

/// A replica that turns so much too fast each symbol loses 0.1% of the signal.
constexpr double most_rotation_error_rad = 0.12;

} // namespace

/// For the paths in these segments, and any that were lately there, until the track has grown by
/// so many symbols more.
Range Track::wanted_delays(const Range& segments, double spare_chips, int ahead_symbols) const
{
    const int rate = residual().samples_per_chip();
    const double margin_chips =
        spare_chips + (d_plan.shares_residual ? shared_tail_chips : tail_chips);
    Span all;
    for (std::int64_t number = segments.first; number < segments.end; ++number) {
        const Record::Segment& segment = d_record.nearest_to(number * segment_symbols);
        const Span chips = d_echoes_chips.joined(echoes_in(segment))
                               .within(Span{0, 0}.widened(d_plan.echo_chips + 1.5))
                               .widened(margin_chips);
        const bool is_before = number * segment_symbols < d_anchor;
        const double slid = d_record.slide.samples_in(is_before ? -ahead_symbols : ahead_symbols);
        all = all.joined({segment.peak_delay + rate * chips.first + std::min(slid, 0.0),
                          segment.peak_delay + rate * chips.end + std::max(slid, 0.0)});
    }
    return {std::llround(all.first), std::llround(all.end) + 1};
}

/// In chips from its strongest path. A disturbed segment has taps that are no echoes.
Span Track::echoes_in(const Record::Segment& segment) const
{
    const int rate = residual().samples_per_chip();
    const Range taps = d_shapes.occupied(segment, occupied_share * 2 / static_cast<float>(rate));
    const Span strongest{-0.5, 0.5};
    return taps.is_empty() || d_learner.is_disturbed(segment)
               ? strongest
               : strongest.joined(
                     {(static_cast<double>(taps.first) - segment.peak_delay) / rate,
                      (static_cast<double>(taps.end - 1) - segment.peak_delay) / rate});
}

bool Track::fingers_serve(std::int64_t number) const
{
    const Record::Segment& segment = d_record[number];
    const Range wanted = wanted_delays({number, number + 1}, -0.5, least_ahead_symbols);
    return wanted.within(segment.fingers->delays()) == wanted &&
           std::abs(d_carrier.carrier_rad() - segment.fingers->rotation_rad()) <
               3 * most_rotation_error_rad;
}

bool Track::has_only(const std::shared_ptr<const Fingers>& fingers, const Range& segments) const
{
    bool has = true;
    for (std::int64_t number = segments.first; number < segments.end; ++number) {
        has = has && d_record[number].fingers == fingers;
    }
    return has;
}

/// Later segments get the same fingers.
void Track::update_filters(const Range& segments, const Range& readable)
{
    if (segments.is_empty()) {
        return;
    }
    const bool leads = segments.end * segment_symbols >= std::min(d_selected, d_record.on.end) &&
                       segments.end * segment_symbols > d_anchor;
    const Range all{segments.first, leads ? Record::segments_of(d_record.known).end : segments.end};
    const Range on = segments.within(Record::segments_of(d_record.on));
    const double rotation_rad = d_carrier.carrier_rad();
    Span heard;
    for (std::int64_t number = on.first; number < on.end; ++number) {
        heard = heard.joined(echoes_in(d_record[number]));
    }
    const Range delays = wanted_delays(all, 0, usual_ahead_symbols);
    const Range& had = d_white->delays();
    const bool is_turned =
        std::abs(rotation_rad - d_white->rotation_rad()) > most_rotation_error_rad;
    if (is_turned || delays.within(had) != delays ||
        had.size() > delays.size() + residual().samples_per_chip()) {
        d_white = std::make_shared<Fingers>(d_plan, delays,
                                            is_turned ? rotation_rad : d_white->rotation_rad());
    }
    d_echoes_chips =
        heard.joined({d_echoes_chips.first + echo_forgetting * (heard.first - d_echoes_chips.first),
                      d_echoes_chips.end + echo_forgetting * (heard.end - d_echoes_chips.end)});

    const bool is_provisional =
        Record::symbols_of(segments).end - segment_symbols >= learning_end();
    if (d_learner.mark_disturbed(on)) {
        d_learner.update(segments, readable, d_white, true);
        refit(segments);
    }
    // Wrong decisions teach a wrong filter, but a better one than they came from.
    for (int round = 0; round < most_teaching_rounds; ++round) {
        const bool was_rake = has_only(d_white, all);
        d_learner.update(segments, readable, d_white, is_provisional);
        if (was_rake && has_only(d_white, segments)) {
            break;
        }
        for (std::int64_t number = segments.end; number < all.end; ++number) {
            d_demodulator.set_fingers(number, d_record[number - 1].fingers);
            d_record[number].leave_none_out();
        }
        const double before = d_demodulator.revised_energy();
        refit(all);
        double error_energy = 0;
        for (std::int64_t number = on.first; number < on.end; ++number) {
            error_energy += segment_symbols * d_record[number].error_power;
        }
        if (d_record[segments.first].fingers->is_white() ||
            !(d_demodulator.revised_energy() - before > settled_share * error_energy)) {
            break;
        }
    }
}

/// A seed may have had fewer windows than a filter learns from. Until its symbols are released,
/// they learn again each time that the track has grown by half.
void Track::reteach_first_symbols()
{
    if (!has_released() && !d_is_over && d_first_teachers < d_plan.shortest_memory_symbols &&
        2 * d_record.on.size() >= 3 * d_first_teachers) {
        d_first_teachers = d_record.on.size();
        update_filters(Record::segments_of(d_record.on), symbols_in(residual().span()));
    }
}

bool Track::lacks_teachers() const
{
    return d_first_teachers < d_plan.shortest_memory_symbols &&
           !d_record.nearest_to(d_record.on.first).fingers->is_white();
}

void Track::relearn(const Span& span)
{
    if (!d_is_over && !has_released()) {
        // Those users were all the noise that its taps have known. Taps that were shrunk for that
        // leave a remnant, which a code that resembles this one would lock on.
        d_shapes.forget_profile();
        refit(Record::segments_of(d_record.on));
    }
    const Range segments =
        Record::segments_of(symbols_in(span).within(open_symbols()).within(d_record.on));
    bool is_white = true;
    for (std::int64_t number = segments.first; number < segments.end; ++number) {
        is_white = is_white && d_record[number].fingers->is_white();
    }
    if (!d_is_over && !is_white) {
        update_filters(segments, symbols_in(residual().span()));
    }
}

} // namespace gr::smccm
