// SPDX-License-Identifier: GPL-3.0-or-later
#include "track.h"

namespace gr::smccm {
namespace {

// These are empirical; benchmarks/channel.py judges them.

/// A segment is decided or fitted again once the residual there has changed by these shares of its
/// noise.
constexpr double decided_change_share = 0.2;
constexpr double fitted_change_share = 1;

/// An output's noise is taken from the residual's power, or from the outputs' spread if that shows
/// the filter to null most of it. Both are raised, since users who subtract each other's errors
/// would otherwise grow sure of them.
constexpr float white_noise_margin = 1.3F;
constexpr float spread_margin = 2;
constexpr float least_noise_power = 1e-4F;

/// Log likelihood ratios: what an end must explain, and the most that one symbol can. Leaving a
/// symbol in the residual does more harm than subtracting a silent one, hence the bias.
constexpr float end_significance = 12;
constexpr float most_evidence = 4;
constexpr float presence_bias = 0.2F;

/// A carrier that is a step off shows as 0.3 to 0.45 of one, since the channel takes up the rest.
constexpr double alias_share = 0.2;
constexpr double alias_deviations = 6;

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

void Track::retune()
{
    const Range open = d_known.within(d_on);
    if (open.count() == 0) {
        return;
    }
    const bool was_aliased = mend_alias(open);
    const Segment& typical = d_segments[d_segments.holding(open.first + 3 * open.count() / 4)];
    d_symbol_energy = typical.waveform_energy / static_cast<float>(d_rate);
    d_channel = typical.channel;
    d_signatures.tune(typical.rotation_rad);
    centre_window();
    if (d_context.interference.is_worth_nulling()) {
        d_signatures.whiten(d_context.interference, d_origin_sample, d_symbol_energy);
    }
    for (std::int64_t number = open_segments().first; number < open_segments().end; ++number) {
        Segment& segment = d_segments[number];
        d_signatures.write_filter(segment.channel, segment.waveform, segment.filter);
        if (was_aliased) {
            set_channel(number, segment.channel);
            segment.must_decide = segment.must_fit = true;
        }
    }
}

/// Symbols show the carrier only up to whole constellation steps. If it is off by one, the residual
/// holds the waveform times a ramp. A crowd can hide that from a search, but not from this.
bool Track::mend_alias(const Range& symbols)
{
    const int size = length_of(d_window);
    const float middle = static_cast<float>(size - 1) / 2;
    double sum_rad = 0;
    double square_sum = 0;
    for (std::int64_t number = d_segments.holding(symbols.first);
         number <= d_segments.holding(symbols.end - 1); ++number) {
        const Range range = symbols_of(number).within(symbols);
        for (int n = 0; n < size; ++n) {
            d_window[n] = d_segments[number].waveform[n] *
                          ((static_cast<float>(n) - middle) / static_cast<float>(d_period_samples));
        }
        std::array<Sample, Segment::most_symbols> ramps;
        kernels().filter_windows(d_window.data(), size, windows_of(range), d_period_samples,
                                 range.count(), ramps.data());
        const double ramp_energy = energy_of(d_window);
        for (int i = 0; i < range.count(); ++i) {
            const double error_rad =
                times(ramps[i], std::conj(d_segments.symbol(range.first + i).regressor)).imag() /
                ramp_energy;
            sum_rad += error_rad;
            square_sum += error_rad * error_rad;
        }
    }
    const double step_rad = d_context.decider.step_rad();
    if (std::abs(sum_rad) > alias_share * step_rad * symbols.count() &&
        sum_rad * sum_rad > alias_deviations * alias_deviations * square_sum) {
        for (std::int64_t number = d_segments.first; number < d_segments.end; ++number) {
            set_rotation(d_segments[number],
                         d_segments[number].rotation_rad + std::copysign(step_rad, sum_rad));
        }
        return true;
    }
    return false;
}

/// Follows the chip clock, once that has taken the channel in d_channel a chip off centre.
void Track::centre_window()
{
    const int taps = length_of(d_channel);
    const float centre = d_channel.cwiseAbs2().dot(
                             Eigen::VectorXf::LinSpaced(taps, 0, static_cast<float>(taps - 1))) /
                         energy_of(d_channel);
    const float off_chips =
        (centre - static_cast<float>(taps - 1) / 2) / static_cast<float>(d_rate);
    const int move = off_chips > 1 ? d_rate : off_chips < -1 ? -d_rate : 0;
    if (move == 0 || sample_of(d_known.first) + move < d_residual.open_from() ||
        sample_of(d_known.end - 1) + move + d_window.size() > d_residual.end()) {
        return;
    }
    const Range open = open_segments();
    const auto subtract_all = [&](float sign) {
        for (std::int64_t i = d_known.first; i < d_known.end; ++i) {
            d_residual.subtract(sample_of(i), sign * d_segments.symbol(i).amplitude,
                                d_segments[d_segments.holding(i)].waveform, 0);
        }
    };
    const auto shift = [&](Samples& channel) {
        const int kept = taps - d_rate;
        d_channel.setZero();
        d_channel.segment(std::max(-move, 0), kept) = channel.segment(std::max(move, 0), kept);
        channel = d_channel;
    };
    subtract_all(-1);
    d_origin_sample += move;
    for (std::int64_t number = d_segments.first; number < d_segments.end; ++number) {
        Segment& segment = d_segments[number];
        shift(segment.channel);
        if (segment.precision > 0) {
            shift(segment.measured);
        }
        if (open.has(number)) {
            d_signatures.write_waveform(segment.channel, segment.waveform);
            segment.decided_at = segment.fitted_at = changes_in(number);
        }
    }
    subtract_all(1);
}

bool Track::decide()
{
    bool worked = false;
    const Range open = open_segments();
    for (std::int64_t number = open.first; number < open.end; ++number) {
        Segment& segment = d_segments[number];
        const double changes = changes_in(number);
        if (segment.must_decide ||
            changes - segment.decided_at > decided_change_share * segment.noise_energy) {
            segment.must_decide = false;
            segment.decided_at = changes;
            decide(number);
            worked = true;
        }
    }
    return worked;
}

void Track::decide(std::int64_t number)
{
    Segment& segment = d_segments[number];
    const Range range = symbols_of(number);
    const int count = range.count();
    const int size = length_of(d_window);
    Segment::Symbol* const symbols = &d_segments.symbol(range.first);
    const Sample* const windows = windows_of(range);
    std::array<Sample, Segment::most_symbols> filtered;
    std::array<Sample, Segment::most_symbols> matched;
    std::array<float, Segment::most_symbols> energies;
    kernels().weigh_windows(segment.waveform.data(), size, windows, d_period_samples, count,
                            matched.data(), energies.data());
    if (!d_signatures.is_white()) {
        kernels().filter_windows(segment.filter.data(), size, windows, d_period_samples, count,
                                 filtered.data());
    }
    const float matched_gain = 1 / segment.waveform_energy;

    // What white noise of each window's power would give, leaving out the user's own error
    const float noise_gain = static_cast<float>(d_rate) *
                             (d_signatures.is_white() ? matched_gain : energy_of(segment.filter)) /
                             static_cast<float>(size);
    std::array<float, Segment::most_symbols> white;
    float white_sum = 0;
    float distance_sum = 0;
    float excess_sum = 0;
    for (int i = 0; i < count; ++i) {
        const Sample error = matched_gain * matched[i];
        const float own_energy = power_of(error) * segment.waveform_energy;
        white[i] = std::max(noise_gain * (energies[i] - own_energy), least_noise_power);
        symbols[i].output =
            times((d_signatures.is_white() ? error : filtered[i]) + symbols[i].amplitude,
                  std::conj(symbols[i].carrier));
        white_sum += white[i];
        distance_sum += d_context.decider.distance_power(symbols[i].output);
        excess_sum += power_of(symbols[i].output) - 1;
    }
    // A few outputs tell little of their spread.
    const float unsure = 1 + 8.0F / static_cast<float>(count * count);
    const float share =
        std::min(white_noise_margin,
                 unsure * spread_margin * std::max(distance_sum, excess_sum) / white_sum);

    for (int i = 0; i < count; ++i) {
        Segment::Symbol& symbol = symbols[i];
        symbol.noise_power = std::max(share * white[i], least_noise_power);
        SoftDecider::Decision decision{};
        if (d_on.has(range.first + i) &&
            std::isfinite(power_of(symbol.output) + symbol.noise_power)) {
            decision = d_context.decider.decide(symbol.output, symbol.noise_power);
        }
        symbol.regressor = times(decision.symbol, symbol.carrier);
        symbol.presence = decision.presence;
        const Sample amplitude = times(decision.amplitude, symbol.carrier);
        if (power_of(amplitude - symbol.amplitude) > 1e-3F * symbol.noise_power ||
            (amplitude == Sample() && symbol.amplitude != Sample())) {
            d_residual.subtract(sample_of(range.first + i), amplitude - symbol.amplitude,
                                segment.waveform, segment.waveform_energy);
            symbol.amplitude = amplitude;
        }
    }
    segment.noise_energy =
        1.0 * std::max(share * white_sum, least_noise_power * static_cast<float>(count)) *
        segment.waveform_energy * d_context.layout.period_chips;
    segment.has_evidence = false;
}

bool Track::fit()
{
    const Range open = open_segments();
    bool worked = false;
    for (std::int64_t number = open.first; number < open.end; ++number) {
        Segment& segment = d_segments[number];
        const double changes = changes_in(number);
        if (segment.must_fit ||
            changes - segment.fitted_at > fitted_change_share * segment.noise_energy) {
            segment.must_fit = worked = true;
            segment.fitted_at = changes;
            measure(number);
        }
    }
    for (std::int64_t number = open.first; number < open.end && worked; ++number) {
        Segment& segment = d_segments[number];
        if (std::exchange(segment.must_fit, false)) {
            set_rotation(segment, ChannelSmoother::rotation_rad(d_segments, number));
            if (d_smoother.smooth(d_segments, number, d_signatures, d_channel)) {
                set_channel(number, d_channel);
            }
        }
    }
    return worked;
}

/// One step of expectation maximisation, in which noisy symbols count for less.
void Track::measure(std::int64_t number)
{
    Segment& segment = d_segments[number];
    const Range range = symbols_of(number);
    const Segment::Symbol* const symbols = &d_segments.symbol(range.first);
    std::array<Sample, Segment::most_symbols> weights;
    Sample subtracted = 0;
    float presence = 0;
    segment.precision = 0;
    for (int i = 0; i < range.count(); ++i) {
        const float weight =
            symbols[i].presence > 0 ? symbols[i].presence / symbols[i].noise_power : 0;
        weights[i] = weight * std::conj(symbols[i].regressor);
        subtracted += times(weights[i], symbols[i].amplitude);
        segment.precision += weight;
        presence += symbols[i].presence;
    }
    if (presence < 1) {
        segment.precision = 0;
        return;
    }
    kernels().combine(weights.data(), range.count(), windows_of(range), d_period_samples,
                      length_of(d_window), d_window.data());
    d_signatures.fit(d_window, segment.measured, d_scratch);
    add_scaled(segment.measured, subtracted, segment.channel);
    scale(segment.measured, 1 / segment.precision);
}

void Track::set_channel(std::int64_t number, const Samples& channel)
{
    Segment& segment = d_segments[number];
    segment.channel = channel;
    d_window.swap(segment.waveform);
    d_signatures.write_waveform(channel, segment.waveform);
    segment.waveform_energy = energy_of(segment.waveform);
    d_signatures.write_filter(channel, segment.waveform, segment.filter);

    add_scaled(d_window, -1, segment.waveform);
    const float change_energy = energy_of(d_window);
    const Range range = symbols_of(number);
    const Segment::Symbol* const symbols = &d_segments.symbol(range.first);
    for (int i = 0; i < range.count(); ++i) {
        if (symbols[i].amplitude != Sample()) {
            d_residual.subtract(sample_of(range.first + i), -symbols[i].amplitude, d_window,
                                change_energy);
        }
    }
    // Symbols that are not subtracted leave no trace of the change.
    segment.must_decide = segment.must_decide || range.within(d_on).count() < range.count();
}

/// The last symbol in that direction up to which the evidence for the user grows, and whether
/// enough against it follows.
std::pair<std::int64_t, bool>
Track::find_end(std::int64_t from, int direction, const Range& allowed)
{
    std::int64_t last = from - direction;
    float deficit = 0;
    for (std::int64_t i = from; d_known.has(i); i += direction) {
        if (!allowed.has(i)) {
            return {last, true};
        }
        Segment& segment = d_segments[d_segments.holding(i)];
        if (!std::exchange(segment.has_evidence, true)) {
            segment.is_clearly_on = true;
            for (int k = 0; k < d_segments.symbols_each(); ++k) {
                Segment::Symbol& symbol = segment.symbols[k];
                const float evidence =
                    d_context.decider.evidence(symbol.output, symbol.noise_power) + presence_bias;
                symbol.evidence =
                    evidence > -most_evidence ? std::min(evidence, most_evidence) : -most_evidence;
                segment.is_clearly_on = segment.is_clearly_on && symbol.evidence >= 0;
            }
        }
        if (segment.is_clearly_on && deficit == 0) {
            const Range rest = symbols_of(d_segments.holding(i)).within(allowed);
            last = i = direction > 0 ? rest.end - 1 : rest.first;
            continue;
        }
        deficit = std::max(0.0F, deficit - d_segments.symbol(i).evidence);
        last = deficit == 0 ? i : last;
        if (deficit > end_significance) {
            return {last, true};
        }
    }
    return {last, false};
}

bool Track::find_ends(std::int64_t earliest_sample, std::int64_t latest_sample)
{
    const Range open = open_segments();
    bool is_new = std::exchange(d_earliest_sample, earliest_sample) != earliest_sample;
    for (std::int64_t number = open.first; number < open.end; ++number) {
        is_new = is_new || !d_segments[number].has_evidence;
    }
    if (!is_new) {
        return false;
    }
    const Range allowed{
        first_symbol_from(std::max(earliest_sample, d_residual.open_from()) - d_period_samples / 2),
        first_symbol_from(std::min(latest_sample, d_residual.end()) - d_period_samples / 2)};
    const Range known = d_known;
    Range on = d_on;
    const auto [last, has_ended] = find_end(std::max(d_anchor, d_known.first), 1, allowed);
    d_has_ended = has_ended;
    on.end = has_ended ? last + 1 : d_known.end;
    if (!d_has_closed_any) {
        const auto [first, has_begun] = find_end(d_anchor - 1, -1, allowed);
        on.first = first;
        if (!has_begun) {
            const std::int64_t earliest =
                std::max(d_closed_until, first_symbol_from(d_residual.open_from() + d_rate));
            grow_to({std::min(d_known.first,
                              std::max(earliest, d_known.first - d_segments.symbols_each())),
                     d_known.end});
        }
    }
    for (std::int64_t number = open.first; number < open.end; ++number) {
        if (symbols_of(number).within(on).count() != symbols_of(number).within(d_on).count()) {
            d_segments[number].must_decide = d_segments[number].must_fit = true;
        }
    }
    const bool moved = on.first != d_on.first || on.end != d_on.end;
    d_on = on;
    if (d_has_ended && !d_has_closed_any && on.count() < d_segments.symbols_each() / 2) {
        withdraw();
    }
    extend();
    return moved || known.first != d_known.first || known.end != d_known.end;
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
