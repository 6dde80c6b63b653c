// SPDX-License-Identifier: GPL-3.0-or-later
// A track from its seed to its release.
#include "track.h"

namespace gr::smccm {

Track::Track(const Plan& plan, Residual& residual, const Seed& seed)
    : d_plan(plan),
      d_record(plan.history_symbols() / segment_symbols + 8,
               {residual.input().interpolator(), plan.antennas,
                plan.samples_per_chip * seed.slide_chips}),
      d_demodulator(
          plan, residual, d_record, std::llround(residual.samples_per_chip() * seed.first_chip)),
      d_carrier(plan.constellation, seed.carrier_rad),
      d_clock(plan, d_record.slide),
      d_shapes(plan.antennas),
      d_learner(plan, d_record, d_demodulator, seed.strong_rank),
      d_anchor(length_of(seed.symbols) / 2),
      d_undoubted_end(length_of(seed.symbols)),
      d_selected(d_undoubted_end),
      d_next_test(d_undoubted_end + test_interval_symbols),
      d_tested_symbols(tested_symbols_for(plan, seed)),
      d_is_proven(seed.is_proven),
      d_is_sure(seed.is_sure),
      d_first_teachers(seed.examined.size() < plan.shortest_memory_symbols
                           ? length_of(seed.symbols)
                           : plan.shortest_memory_symbols)
{
    plant(seed);
}

double Track::chip_of(std::int64_t index) const
{
    return (static_cast<double>(d_demodulator.sample_of(index)) + d_record.peak_delay_at(index)) /
           residual().samples_per_chip();
}

/// Those that lie whole in it.
Range Track::symbols_in(const Span& span) const
{
    const auto index_at = [&](double chip, std::int64_t near) {
        return static_cast<double>(near) +
               (chip - chip_of(near)) / (d_plan.period_chips + d_record.slide.samples_each_symbol /
                                                                   d_plan.samples_per_chip);
    };
    return {static_cast<std::int64_t>(std::ceil(index_at(span.first, d_record.on.first))),
            static_cast<std::int64_t>(std::floor(index_at(span.end, d_record.on.end)))};
}

Range Track::open_symbols() const
{
    return {std::max(d_released, d_record.known.first), d_record.known.end};
}

bool Track::grow(const Span& room)
{
    if (d_is_over) {
        return false;
    }
    const Span& all = residual().span();
    const double open_from = all.end - d_plan.chips_for(d_plan.open_symbols());
    d_has_successor = room.end <= all.end;
    Range allowed = symbols_in(room.within({std::max(all.first, open_from), all.end}));
    if (!residual().is_closed() && !d_has_successor && d_plan.step_symbols >= segment_symbols) {
        allowed.end =
            std::max(Record::symbols_of(Record::segment_of(allowed.end)).first, d_record.known.end);
    }
    allowed.end = std::min(allowed.end, d_latest_end);
    const bool may_have_moved = (!d_unwalked.is_empty() && d_unwalked.first < d_anchor) ||
                                allowed.first > d_record.on.first ||
                                (!d_has_begun && allowed.first < d_record.known.first);
    const bool began_earlier = !has_released() && may_have_moved && grow(backward, allowed);
    const bool changed = grow(forward, allowed) || began_earlier;
    if (d_carrier_measured < 0 && !d_is_over) {
        follow_carrier(d_record.on.end);
        reteach_first_symbols();
    }
    return changed;
}

bool Track::grow(Direction direction, const Range& allowed)
{
    constexpr int stride = 2 * segment_symbols;
    Range& known = d_record.known;
    bool changed = find_edge(direction, allowed);
    while (!d_is_over && !(direction == forward ? d_has_ended : d_has_begun)) {
        const std::int64_t most = 1L * (d_record.capacity() - 2) * segment_symbols;
        const Range added =
            direction == forward
                ? Range{known.end, std::min(known.end + stride, allowed.end)}
                : Range{std::max({known.first - stride, allowed.first, known.end - most}),
                        known.first};
        if (added.is_empty()) {
            break;
        }
        changed = true;
        known.first = std::max(known.first, added.end - most);
        d_record.on.first = std::max(d_record.on.first, known.first);
        // A new track has far to go, and cannot wait for fit() and learn().
        const bool is_behind = direction == backward || added.end + stride <= allowed.end;
        const bool is_rough = d_plan.shares_residual && !is_behind;
        extend(added, direction, is_rough);
        follow_clock(added, direction);
        if (is_behind) {
            d_learner.select(direction == backward ? added : Range{d_selected, added.end});
            d_selected = std::max(d_selected, added.end);
            const Range segments =
                Record::segments_of(added.widened(later_symbols()).within(open_symbols()));
            if (d_learner.is_due() ||
                !fingers_serve(direction == backward ? segments.first : segments.end - 1)) {
                update_filters(segments, symbols_in(residual().span()));
            }
        }
        if (!is_rough) { // or a drop in the radio's gain would pass for silence
            find_edge(direction, allowed);
        }
    }
    return changed;
}

void Track::forget(const Span& span)
{
    d_demodulator.restore(
        symbols_in(span.widened(d_plan.period_chips / 2.0)).within(open_symbols()));
}

void Track::withdraw()
{
    d_demodulator.restore(open_symbols());
    d_record.on.end = has_released() ? d_released : d_record.on.first + 1;
    d_is_over = d_has_ended = true;
}

/// The symbols before it are as clear of known users as they will get.
std::int64_t Track::learning_end() const
{
    const Span& all = residual().span();
    return d_plan.learning_lag_symbols == 0 || residual().is_closed()
               ? INT64_MAX
               : symbols_in(all).end - d_plan.learning_lag_symbols;
}

int Track::later_symbols() const
{
    return d_record.nearest_to(d_record.on.end).fingers->is_white() ? d_plan.rake_later_symbols
                                                                    : d_plan.later_symbols;
}

void Track::learn(bool is_frozen)
{
    if (d_is_over) {
        return;
    }
    const std::int64_t end = std::min(learning_end(), d_record.on.end);
    if (end > d_selected) {
        const Range added{d_selected, end};
        d_selected = end;
        follow_carrier(end);
        if (d_plan.shares_residual) { // they were last measured before the others had settled
            const Range settled =
                Range{Record::segment_of(added.first), Record::segment_of(end)}.within(
                    Record::segments_of(open_symbols()));
            for (std::int64_t number = settled.first; number < settled.end; ++number) {
                d_demodulator.measure(number);
            }
        }
        if (!is_frozen) {
            d_learner.select(added);
            const Range segments =
                Record::segments_of(Range{std::min(added.first, end - d_plan.step_symbols) -
                                              later_symbols() - segment_symbols,
                                          end}
                                        .within(open_symbols()));
            const bool is_last = (residual().is_closed() || has_ended()) && end == d_record.on.end;
            if (d_learner.is_due() || is_last ||
                !fingers_serve(Record::segment_of(d_record.on.end - 1))) {
                Range readable = symbols_in(residual().span());
                readable.end = std::min(readable.end,
                                        std::max(learning_end(), Record::symbols_of(segments).end));
                update_filters(segments, readable);
            }
        }
    }
    if (!is_frozen) {
        reteach_first_symbols();
    }
    test_if_due(end);
}

/// Whether more symbols will come before its first must be released.
bool Track::can_wait() const
{
    const double waited_chips = d_plan.chips_for(d_plan.open_symbols() - 2 * d_plan.step_symbols);
    return !has_ended() && !residual().is_closed() &&
           span().first > residual().span().end - waited_chips;
}

/// Their last estimate of the channel, from both sides.
void Track::polish(const Range& symbols)
{
    const Range segments = Record::segments_of(symbols.within(d_record.on));
    reshape(segments, Estimate::last);
    for (std::int64_t number = segments.first; number < segments.end; ++number) {
        d_demodulator.filter(number);
    }
    const Range unwalked = d_unwalked;
    follow_gain(segments, forward);
    d_unwalked = unwalked;
}

/// By a step, so that each output has all the others' last estimates subtracted.
void Track::polish_ahead_of(std::int64_t ripe)
{
    Range ahead{std::max(d_polished, d_record.on.first), d_record.on.end};
    if (ripe < ahead.end) {
        ahead.end = std::min(
            ahead.end, Record::symbols_of(Record::segment_of(ripe + d_plan.step_symbols)).end);
    }
    if (!ahead.is_empty()) {
        polish(ahead);
        d_polished = ahead.end;
    }
}

Range Track::release()
{
    if (d_is_over) {
        return {};
    }
    const Range& on = d_record.on;
    const std::int64_t ripe =
        residual().is_closed()
            ? INT64_MAX
            : std::max(d_record.known.end, symbols_in(residual().span()).end - segment_symbols) -
                  (d_plan.shares_residual ? d_plan.release_lag_symbols : later_symbols());
    if (d_plan.shares_residual) {
        polish_ahead_of(ripe);
    }
    // A faint carrier takes more symbols to find than a lock does, and so may the nulls.
    if (!has_released() && (lacks_teachers() || !d_carrier.is_sure()) && can_wait()) {
        return {};
    }
    std::int64_t end =
        has_ended() || residual().is_closed()
            ? ripe
            : std::min(ripe, std::max(d_undoubted_end, ripe - d_plan.most_held_symbols));
    const bool is_last = end >= on.end && (has_ended() || residual().is_closed());
    end = is_last ? on.end : Record::symbols_of(Record::segment_of(std::min(end, on.end))).first;
    const Range symbols{std::max(d_released, on.first), end};
    if (!symbols.is_empty()) {
        if (!confirm()) {
            return {};
        }
        // Only a RAKE has nothing to gain from a second polish.
        if (d_plan.shares_residual && d_record.nearest_to(symbols.first).fingers->is_white()) {
            const Range segments = Record::segments_of(symbols);
            for (std::int64_t number = segments.first; number < segments.end; ++number) {
                d_demodulator.filter(number);
            }
        } else {
            // A lock's first report tells of more symbols than are due yet.
            polish(has_released() ? symbols : symbols.widened(first_reported_symbols));
        }
        d_released = symbols.end;
    }
    d_is_over = is_last;
    return symbols;
}

} // namespace gr::smccm
