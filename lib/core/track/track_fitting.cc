// SPDX-License-Identifier: GPL-3.0-or-later
// A track's symbols and channel, segment by segment.
#include "gain_smoother.h"
#include "track.h"

namespace gr::smccm {
namespace {

/// A segment is decided or fitted again once the residual there has changed by these shares of its
/// noise. benchmarks/channel.py judges them.
constexpr double decided_change_share = 0.2;
constexpr double fitted_change_share = 1;

/// Under cancellation, segments share one shape over this share of the smoother's width. A slide
/// that the clock loop neglects is 0.003 chips a segment. Over the second, times the size of the
/// errors, that adds a 64th to their power. An interim shape may serve the third times as many.
/// benchmarks/channel.py judges them.
constexpr double shared_width_share = 0.25;
constexpr double shared_segments_per_error = 80;
constexpr double interim_sharing = 2;

/// A seed's fingers reach so far beyond its paths, which are only roughly known.
constexpr double seed_tail_chips = 2.5;

/// The delay of the strongest path. Another takes over only when it is clearly stronger.
double peak_of(const Record::Segment& segment, int antennas, double last_delay)
{
    const Range& delays = segment.fingers->delays();
    const int last = length_of(delays) - 1;
    const auto size_at = [&](int tap) {
        return std::sqrt(power_at(segment.shape, std::clamp(tap, 0, last), antennas));
    };
    int peak = std::clamp(static_cast<int>(std::lround(last_delay) - delays.first), 0, last);
    while (std::max(size_at(peak - 1), size_at(peak + 1)) > size_at(peak)) {
        peak += size_at(peak + 1) > size_at(peak - 1) ? 1 : -1;
    }
    if (const int strongest = strongest_instant(segment.shape, antennas);
        size_at(strongest) > 1.5F * size_at(peak)) {
        peak = strongest;
    }
    const float curve = 2 * size_at(peak) - size_at(peak - 1) - size_at(peak + 1);
    return static_cast<double>(delays.first + peak) +
           (curve > 0 ? (size_at(peak + 1) - size_at(peak - 1)) / (2 * curve) : 0);
}

} // namespace

void Track::plant(const Seed& seed)
{
    const int rate = residual().samples_per_chip();
    const int antennas = d_plan.antennas;
    const int reach = length_of(seed.taps) / antennas / 2;
    const double middle_delay =
        rate * seed.first_chip - static_cast<double>(d_demodulator.sample_of(0));
    const int strongest_chips = strongest_instant(seed.taps, antennas) - reach;
    const double peak_delay = middle_delay + rate * strongest_chips;
    d_echoes_chips = {seed.echoes_chips.first - strongest_chips,
                      seed.echoes_chips.end - strongest_chips};

    const Span chips = d_echoes_chips.widened(seed_tail_chips);
    const double slid = d_record.slide.samples_in(length_of(seed.symbols));
    const Range delays{std::llround(peak_delay + rate * chips.first + std::min(slid, 0.0)),
                       std::llround(peak_delay + rate * chips.end + std::max(slid, 0.0)) + 1};
    d_white = std::make_shared<Fingers>(d_plan, delays, seed.carrier_rad);
    Samples first_taps = Samples::Zero(d_white->count());
    // Taps and paths lie whole samples apart, so the pulse is needed at few places.
    const Range aparts{delays.first - 1L * rate * reach, delays.end + 1L * rate * reach};
    Eigen::VectorXf pulse(aparts.size());
    for (Eigen::Index k = 0; k < pulse.size(); ++k) {
        pulse[k] = static_cast<float>(chip_response(
            (static_cast<double>(aparts.first + k) - middle_delay) / rate, d_plan.settings));
    }
    for (Eigen::Index path = 0; path <= 2L * reach; ++path) {
        for (Eigen::Index tap = 0; tap < delays.size(); ++tap) {
            first_taps.segment(tap * antennas, antennas) +=
                seed.taps.segment(path * antennas, antennas) *
                pulse[tap + rate * (2L * reach - path)];
        }
    }
    Samples waveform;
    d_white->spread(first_taps, waveform);
    const float size = std::sqrt(energy_of(waveform));
    d_learner.expect_error(seed.error_power * size * size);

    d_record.on = d_record.known = {0, length_of(seed.symbols)};
    const Range segments = Record::segments_of(d_record.on);
    for (std::int64_t number = 0; number < segments.end; ++number) {
        Record::Segment& segment = d_record[number];
        segment.fingers = d_white;
        const double middle = static_cast<double>(number * segment_symbols) + middle_place;
        segment.peak_delay = peak_delay + d_record.slide.samples_in(middle);
        d_taps.setZero(first_taps.size());
        d_record.slide.add(1, first_taps, delays, middle, delays, d_taps);
        d_demodulator.set_shape(number, d_taps);
        const Range symbols = d_record.on_in(number);
        Demodulator::Amplitudes amplitudes;
        for (std::int64_t index = symbols.first; index < symbols.end; ++index) {
            const auto symbol = d_record.symbol(index);
            symbol.gain = size * seed.symbols[index].gain;
            symbol.decision = seed.symbols[index].decision;
            symbol.noise_power = seed.error_power * size * size;
            symbol.is_informative = true;
            segment.level = power_of(symbol.gain);
            segment.rotation_rad = seed.symbols[index].rotation_rad;
            amplitudes[index - symbols.first] = times(symbol.gain, symbol.decision);
        }
        d_demodulator.subtract(symbols, amplitudes);
    }
    // The seed's decisions are good and its channel is rough, so that is mended first.
    const Range readable = symbols_in(residual().span());
    d_learner.update(segments, readable.within(seed.examined), d_white, true);
    for (std::int64_t number = 0; number < segments.end; ++number) {
        d_demodulator.measure(number);
    }
    d_clock.measure(d_record, segments);
    d_clock_measured = d_record.on;
    reshape(segments);
    refit(segments);
    update_filters(segments, readable);
    d_selected = std::clamp<std::int64_t>(learning_end(), 0, d_selected);
    d_fading.follow(d_record, segments.end - 1);
}

/// New symbols carry on from their neighbours. If `is_rough` they keep their channel for now.
void Track::extend(const Range& added, Direction direction, bool is_rough)
{
    const Range segments = Record::segments_of(added);
    for (std::int64_t k = 0; k < segments.size(); ++k) {
        const std::int64_t number =
            direction == forward ? segments.first + k : segments.end - 1 - k;
        const Range symbols = Record::symbols_of(number).within(added);
        const std::int64_t last = direction == forward ? symbols.first - 1 : symbols.end;
        Record::Segment& segment = d_record[number];
        const bool is_new = Record::segment_of(last) != number;
        if (is_new) {
            segment = d_record[Record::segment_of(last)];
            segment.symbols = {};
            segment.leave_none_out();
            segment.precision = 0;
            segment.is_taught = false;
        }
        const Sample step = phasor_of(direction * segment.rotation_rad);
        for (std::int64_t index = last + direction; symbols.has(index); index += direction) {
            d_record.symbol(index).gain = times(d_record.symbol(index - direction).gain, step);
        }
        d_record.known = d_record.known.joined(symbols);
        d_record.on = d_record.on.joined(symbols);
        if (is_new && d_record.slide.samples_each_symbol != 0) {
            const Range& delays = segment.fingers->delays();
            d_taps.setZero(segment.shape.size());
            d_record.add_slid(1, segment.shape, number - direction, number, delays, d_taps);
            d_demodulator.set_shape(number, d_taps);
            segment.peak_delay += d_record.slide.samples_in(direction * segment_symbols);
        }
        segment.must_fit = true;
        d_unwalked = d_unwalked.joined(symbols);
        segment.decided_changes = d_demodulator.changes_in(number);
        d_demodulator.filter(number);
        if (is_rough && !d_shapes.is_moving()) {
            d_demodulator.subtract(number);
            continue;
        }
        follow_gain({number, number + 1}, direction);
        d_demodulator.measure(number);
        if (d_shapes.is_moving()) {
            reshape({number, number + 1});
            d_demodulator.filter(number);
            follow_gain({number, number + 1}, direction);
            d_demodulator.measure(number);
        } else if (k + 1 == segments.size()) {
            reshape({number, number + 1});
        }
        segment.must_fit = d_plan.shares_residual;
    }
}

/// From the outputs to new gains and decisions, and those to the residual.
void Track::follow_gain(const Range& segments, Direction direction)
{
    d_unwalked = d_unwalked.joined(Record::symbols_of(segments));
    const Range all = d_carrier.unwrap(d_record, segments, direction).joined(segments);
    for (std::int64_t k = 0; k < all.size(); ++k) {
        const std::int64_t number = direction == forward ? all.first + k : all.end - 1 - k;
        smooth_gain(d_record, number, direction, d_plan.constellation.modulation());
        d_demodulator.subtract(number);
    }
}

/// Each time that the track has grown by a third of what is measured.
void Track::follow_clock(const Range& added, Direction direction)
{
    const Range& on = d_record.on;
    const std::int64_t count = std::min<std::int64_t>(on.size(), ClockLoop::measured_symbols);
    const std::int64_t grown = direction == forward ? added.end - d_clock_measured.end
                                                    : d_clock_measured.first - added.first;
    if (3 * grown >= count) {
        const Range symbols = direction == forward ? Range{on.end - count, on.end}
                                                   : Range{on.first, on.first + count};
        d_clock.measure(d_record, Record::segments_of(symbols));
        d_clock_measured = d_clock_measured.joined(symbols);
    }
}

/// The first of these segments, and those after it that one shape serves as well.
Range Track::sharers_from(const Range& segments, Estimate estimate) const
{
    const Record::Segment& first = d_record[segments.first];
    const double allowed = (estimate == Estimate::last ? 1 : interim_sharing) *
                           std::min(shared_width_share * d_shapes.width(),
                                    shared_segments_per_error * std::sqrt(first.misfit));
    const bool may_share =
        d_plan.shares_residual && d_record.slide.samples_each_symbol == 0 && allowed >= 2;
    const std::int64_t most = may_share ? static_cast<std::int64_t>(allowed) : 1;
    const std::int64_t groups = (segments.size() + most - 1) / most;
    const std::int64_t end = segments.first + (segments.size() + groups - 1) / groups;
    Range sharers{segments.first, segments.first + 1};
    while (sharers.end < end && d_record[sharers.end].fingers == first.fingers) {
        ++sharers.end;
    }
    return sharers;
}

void Track::reshape(const Range& segments, Estimate estimate)
{
    for (Range group{0, segments.first}; group.end < segments.end;) {
        group = sharers_from({group.end, segments.end}, estimate);
        const std::int64_t middle = group.first + group.size() / 2;
        if (!d_shapes.estimate(d_record, middle, d_taps)) {
            continue;
        }
        Record::Segment& segment = d_record[middle];
        d_demodulator.set_shape(middle, d_taps);
        const std::int64_t inner =
            middle * segment_symbols > d_anchor ? group.first - 1 : group.end;
        const double near = d_record.on_in(inner).is_empty()
                                ? segment.peak_delay
                                : d_record[inner].peak_delay +
                                      d_record.slide.samples_in(
                                          static_cast<double>((middle - inner) * segment_symbols));
        segment.peak_delay = peak_of(segment, d_plan.antennas, near);
        for (std::int64_t number = group.first; number < group.end; ++number) {
            if (number != middle) {
                d_demodulator.copy_shape(middle, number);
            }
        }
    }
}

/// Outwards from the anchor, since an edge may hold anything.
void Track::refit(const Range& segments)
{
    for (std::int64_t number = segments.first; number < segments.end; ++number) {
        Record::Segment& segment = d_record[number];
        segment.must_fit = false;
        segment.decided_changes = segment.fitted_changes = d_demodulator.changes_in(number);
        d_demodulator.filter(number);
    }
    const std::int64_t middle =
        has_released() ? segments.first
                       : std::clamp(Record::segment_of(d_anchor), segments.first, segments.end);
    follow_gain({middle, segments.end}, forward);
    follow_gain({segments.first, middle}, backward);
    for (std::int64_t number = segments.first; number < segments.end; ++number) {
        d_demodulator.measure(number);
    }
    reshape(segments.within(Record::segments_of(d_record.on)));
}

/// Those that may have changed in this step.
Range Track::changed_segments() const
{
    Range symbols = open_symbols();
    const Span& all = residual().span();
    const double changed_chip =
        static_cast<double>(residual().changed_from()) / residual().samples_per_chip();
    symbols.first =
        std::max(symbols.first,
                 symbols_in({std::clamp(changed_chip, all.first, all.end), all.end}).first - 2);
    return d_is_over ? Range{} : Record::segments_of(symbols);
}

bool Track::decide()
{
    bool worked = false;
    const Range segments = changed_segments();
    for (std::int64_t number = segments.first; number < segments.end; ++number) {
        Record::Segment& segment = d_record[number];
        const double changes = d_demodulator.changes_in(number);
        if (changes - segment.decided_changes >
            decided_change_share * d_demodulator.noise_energy_in(number)) {
            d_demodulator.filter(number);
            d_demodulator.subtract(number);
            d_unwalked = d_unwalked.joined(Record::symbols_of(number));
            segment.decided_changes = d_demodulator.changes_in(number);
            worked = true;
        }
    }
    return worked;
}

bool Track::fit()
{
    const Range segments = changed_segments();
    bool worked = false;
    Range run;
    for (std::int64_t number = segments.first; number <= segments.end; ++number) {
        if (number < segments.end &&
            (d_record[number].must_fit ||
             d_demodulator.changes_in(number) - d_record[number].fitted_changes >
                 fitted_change_share * d_demodulator.noise_energy_in(number))) {
            run = run.joined({number, number + 1});
        } else if (!run.is_empty()) {
            refit(run);
            for (; run.first < run.end; ++run.first) {
                d_record[run.first].fitted_changes = d_demodulator.changes_in(run.first);
            }
            worked = true;
        }
    }
    return worked;
}

} // namespace gr::smccm
