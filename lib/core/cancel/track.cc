// SPDX-License-Identifier: GPL-3.0-or-later
// A track from its first segments to its last piece.
#include "track.h"

namespace gr::smccm {
namespace {

/// After so many symbols this noisy, a track only keeps its code from being searched for.
constexpr float hopeless_noise_power = 0.8F;
constexpr int most_hopeless_symbols = 64;

} // namespace

Track::Track(const TrackContext& context, const Code& code, const Lock& lock)
    : d_context(context),
      d_residual(context.residual),
      d_rate(d_residual.store().samples_per_chip()),
      d_period_samples(d_rate * context.layout.period_chips),
      d_signatures(code, context.layout, d_rate),
      d_segments(context.open_symbols / context.segment_symbols +
                     ChannelSmoother::half_widths.back() + 3,
                 context.segment_symbols),
      d_origin_sample(std::llround(d_rate * (lock.run.start - context.lead_chips))),
      d_known{std::max<std::int64_t>(0, first_symbol_from(d_residual.open_from() + d_rate)),
              length_of(lock.start.decisions)},
      d_on(d_known),
      d_anchor((d_on.first + d_on.end) / 2),
      d_symbol_energy(static_cast<float>(1 / power_of(lock.start.gain))),
      d_window(d_signatures.window_samples())
{
    const CarrierFit& carrier = lock.start.carrier;
    const double run_rad = lock.run.step_rad * context.layout.period_chips;
    d_signatures.tune(run_rad + carrier.mean_rotation_rad());
    if (context.interference.is_worth_nulling()) {
        d_signatures.whiten(context.interference, d_origin_sample, d_symbol_energy);
    }
    d_window.setZero();
    for (std::int64_t i = d_on.first; i < d_on.end; ++i) {
        const Complex amplitude = lock.start.decisions[i] *
                                  std::polar(1.0 / d_on.count(), run_rad * static_cast<double>(i));
        kernels().add_scaled(Sample(std::conj(amplitude)), windows_of({i, i + 1}),
                             length_of(d_window), d_window.data());
    }
    d_signatures.fit(d_window, d_channel, d_scratch);

    d_segments.first = d_segments.holding(d_known.first);
    d_segments.end = open_segments().end;
    for (std::int64_t number = d_segments.first; number < d_segments.end; ++number) {
        const auto middle =
            static_cast<int>(number) * context.segment_symbols + context.segment_symbols / 2;
        const double rotation_rad = run_rad + carrier.rotation_rad(middle);
        const double phase_rad = run_rad * middle + carrier.phase_rad(middle);
        begin_segment(number, d_channel, Sample(std::polar(1.0, phase_rad)), rotation_rad);
    }
}

std::int64_t Track::first_symbol_from(std::int64_t sample) const
{
    const std::int64_t ahead = sample - d_origin_sample;
    return (ahead + (ahead > 0 ? d_period_samples - 1 : 0)) / d_period_samples;
}

Track::Range Track::symbols_of(std::int64_t number) const
{
    return d_known.within(
        {number * d_segments.symbols_each(), (number + 1) * d_segments.symbols_each()});
}

Track::Range Track::open_segments() const
{
    return {d_segments.holding(d_known.first),
            d_known.count() > 0 ? d_segments.holding(d_known.end - 1) + 1 : INT64_MIN / 2};
}

const Sample* Track::windows_of(const Range& symbols) const
{
    return d_residual.samples(sample_of(symbols.first),
                              (symbols.count() - 1L) * d_period_samples + d_window.size());
}

double Track::changes_in(std::int64_t number) const
{
    const Range symbols = symbols_of(number);
    return d_residual.changes(sample_of(symbols.first), sample_of(symbols.end));
}

void Track::begin_segment(std::int64_t number,
                          const Samples& channel,
                          Sample turn,
                          double rotation_rad)
{
    Segment& segment = d_segments[number];
    segment.symbols.fill({});
    segment.precision = 0;
    segment.channel = channel;
    scale(segment.channel, turn);
    set_rotation(segment, rotation_rad);
    d_signatures.write_waveform(segment.channel, segment.waveform);
    segment.waveform_energy = energy_of(segment.waveform);
    d_signatures.write_filter(segment.channel, segment.waveform, segment.filter);
    segment.must_decide = segment.must_fit = true;
    segment.has_evidence = false;
}

void Track::set_rotation(Segment& segment, double rotation_rad) const
{
    segment.rotation_rad = rotation_rad;
    const Complex step = std::polar(1.0, rotation_rad);
    Complex carrier = std::polar(1.0, -rotation_rad * d_segments.symbols_each() / 2);
    for (Segment::Symbol& symbol : segment.symbols) {
        symbol.carrier = Sample(carrier);
        carrier = times(carrier, step);
    }
}

/// New segments carry on from their neighbours.
void Track::grow_to(const Range& known)
{
    const auto continue_into = [&](std::int64_t number, int direction) {
        const Segment& from = d_segments[number - direction];
        begin_segment(
            number, from.channel,
            Sample(std::polar(1.0, direction * d_segments.symbols_each() * from.rotation_rad)),
            from.rotation_rad);
    };
    const auto reopen = [&](std::int64_t symbol) {
        Segment& segment = d_segments[d_segments.holding(symbol)];
        segment.must_decide = segment.must_fit = true;
    };
    for (; d_segments.end <= d_segments.holding(known.end - 1); ++d_segments.end) {
        continue_into(d_segments.end, 1);
    }
    for (; d_segments.first > d_segments.holding(known.first); --d_segments.first) {
        continue_into(d_segments.first - 1, -1);
    }
    if (known.end > d_known.end) {
        reopen(d_known.end);
    }
    if (known.first < d_known.first) {
        reopen(d_known.first - 1);
    }
    d_known = known;
}

void Track::extend()
{
    // A chip is kept in hand at either end, for the window to move by.
    const std::int64_t end = first_symbol_from(d_residual.end() - d_window.size() - d_rate);
    if (!d_has_ended && end > d_known.end) {
        const bool was_on = d_on.end == d_known.end;
        grow_to({d_known.first, end});
        d_on.end = was_on ? end : d_on.end;
    }
}

void Track::forget(std::int64_t first_sample, std::int64_t end_sample)
{
    const std::int64_t to_middle = d_window.size() / 2;
    const Range range = d_known.within(
        {first_symbol_from(first_sample - to_middle), first_symbol_from(end_sample - to_middle)});
    for (std::int64_t i = range.first; i < range.end; ++i) {
        Segment& segment = d_segments[d_segments.holding(i)];
        d_residual.subtract(sample_of(i), -std::exchange(d_segments.symbol(i).amplitude, 0),
                            segment.waveform, segment.waveform_energy);
        segment.must_decide = true;
    }
}

/// Puts back all that is open, and ends.
void Track::withdraw()
{
    forget(sample_of(d_known.first - 1), sample_of(d_known.end + 1));
    d_on.first = std::min(d_on.first, d_known.first);
    d_on.end = d_known.end = d_known.first;
    d_has_ended = true;
}

void Track::revisit_before(std::int64_t sample)
{
    const Range open = open_segments();
    for (std::int64_t number = open.first;
         number < open.end && sample_of(symbols_of(number).first) < sample + d_rate; ++number) {
        d_segments[number].must_fit = true;
    }
}

void Track::close_before(std::int64_t sample, Pieces& pieces)
{
    while (d_known.count() > 0 && sample_of(d_known.first) < sample + d_rate) {
        const std::int64_t number = d_segments.holding(d_known.first);
        const Segment& segment = d_segments[number];
        const Range range = symbols_of(number);
        // All that is subtracted, which a late change of the ends may not have caught up with
        Range held = range;
        for (; held.count() > 0 && !d_on.has(held.first) &&
               d_segments.symbol(held.first).amplitude == Sample();
             ++held.first) {
        }
        for (; held.count() > 0 && !d_on.has(held.end - 1) &&
               d_segments.symbol(held.end - 1).amplitude == Sample();
             --held.end) {
        }
        d_closed_until = d_known.first = range.end;
        d_segments.first =
            std::max(d_segments.first, number + 1 - ChannelSmoother::half_widths.back());
        if (held.count() == 0) {
            continue;
        }
        Piece& piece = pieces.append();
        piece.first_sample = sample_of(held.first);
        piece.symbols = held.count();
        float noise_power = 0;
        for (int i = 0; i < held.count(); ++i) {
            piece.amplitudes[i] = d_segments.symbol(held.first + i).amplitude;
            noise_power +=
                d_segments.symbol(held.first + i).noise_power / static_cast<float>(held.count());
        }
        piece.waveform = segment.waveform;
        piece.channel = segment.channel;
        piece.rotation_rad = segment.rotation_rad;
        piece.follows_on = std::exchange(d_has_closed_any, true);
        piece.is_last = d_has_ended && held.end >= d_on.end;

        d_hopeless_symbols =
            noise_power < hopeless_noise_power ? 0 : d_hopeless_symbols + held.count();
        if (d_hopeless_symbols >= most_hopeless_symbols) {
            withdraw();
            piece.is_last = true;
        }
    }
    if (d_on.end <= d_known.first) {
        withdraw();
    }
}

} // namespace gr::smccm
