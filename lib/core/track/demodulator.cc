// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulator.h"

namespace gr::smccm {
namespace {

/// An output's noise is taken from the residual's power, raised since users who subtract each
/// other's errors would grow sure of them. Where the filter nulls part of that power, the outputs'
/// spread is lower and counts instead. That is doubled, or chance would make sound symbols look
/// odd, but by no more than leaves a decision sure. benchmarks/channel.py judges these.
constexpr float white_noise_margin = 1.3F;
constexpr float most_spread_margin = 0.04F;
constexpr float least_noise_share = 1e-4F;

/// Of the noise. Smaller changes to a symbol or a shape are not worth making.
constexpr float negligible_share = 2e-3F;
constexpr float negligible_shape_share = 0.01F;

/// A clock that slides less than this over a segment costs at most 0.2 dB with one waveform for all
/// of its symbols.
constexpr double negligible_slide_chips = 0.15;

DecisionRule rule_for(const Constellation& constellation)
{
    DecisionRule rule{{}, constellation.order(), 0};
    for (int index = 0; index < rule.order; ++index) {
        rule.points.at(index) = Sample(constellation.point(index));
    }
    rule.sure_noise_power = power_of(rule.points[0] - rule.points[1]) / DecisionRule::sure_ratio;
    return rule;
}

} // namespace

Demodulator::Demodulator(const Plan& plan,
                         Residual& residual,
                         Record& record,
                         std::int64_t origin_sample)
    : d_plan(plan),
      d_residual(&residual),
      d_record(record),
      d_rule(rule_for(plan.constellation)),
      d_origin_sample(origin_sample),
      d_period_samples(residual.samples_per_chip() * plan.period_chips),
      d_stride(d_period_samples * plan.antennas)
{
}

const Sample* Demodulator::windows_of(const Fingers& fingers, const Range& symbols) const
{
    return d_residual->store().samples(sample_of(symbols.first) + fingers.delays().first,
                                       (symbols.size() - 1) * d_period_samples +
                                           fingers.window_samples());
}

void Demodulator::filter(std::int64_t number)
{
    Record::Segment& segment = d_record[number];
    const Range symbols = d_record.known_in(number);
    const int size = length_of(segment.filter);
    std::array<Sample, segment_symbols> errors;
    std::array<float, segment_symbols> energies;
    kernels().weigh_windows(segment.filter.data(), size, windows_of(*segment.fingers, symbols),
                            d_stride, static_cast<int>(symbols.size()), errors.data(),
                            energies.data());
    if (segment.filter_slope.size() > 0) {
        std::array<Sample, segment_symbols> slopes;
        kernels().filter_windows(segment.filter_slope.data(), size,
                                 windows_of(*segment.fingers, symbols), d_stride,
                                 static_cast<int>(symbols.size()), slopes.data());
        const auto [linear, square] = segment.response_terms;
        for (int i = 0; i < symbols.size(); ++i) {
            const float time = Record::from_middle(symbols.first + i);
            errors[i] = (errors[i] + time * slopes[i]) / (1 + time * (linear + time * square));
        }
    }
    const SampleStore& input = d_residual->input();
    const auto is_erased = [&](std::int64_t index) {
        const double chip =
            (static_cast<double>(sample_of(index)) + segment.peak_delay) / d_plan.samples_per_chip;
        return input.is_erased({chip, chip + d_plan.period_chips});
    };
    const float white_share = segment.noise_gain / static_cast<float>(size);
    for (int i = 0; i < symbols.size(); ++i) {
        const auto symbol = d_record.symbol(symbols.first + i);
        symbol.is_erased = input.has_blanks() && is_erased(symbols.first + i);
        const bool is_valid = energies[i] < 1e34F && std::isfinite(power_of(errors[i]));
        symbol.output = is_valid ? errors[i] + symbol.subtracted + symbol.left_out_error : 0;
        const float others = std::max(energies[i] - power_of(errors[i]), energies[i] / 64);
        symbol.white_power = is_valid ? white_share * others : 0;
    }
}

void Demodulator::subtract(std::int64_t number)
{
    const Range symbols = d_record.known_in(number);
    const float level = d_record.nearest_to(symbols.first).level;
    auto& all = d_record[number].symbols;
    DecisionPowers powers;
    kernels().measure_decisions(d_rule, all.output.data(), all.gain.data(), powers);
    const std::int64_t origin = Record::symbols_of(number).first;
    const Range places{symbols.first - origin, symbols.end - origin};
    const Range on{d_record.on.first - origin, d_record.on.end - origin};
    float white_sum = 0;
    float distance_sum = 0;
    float excess_sum = 0;
    for (std::int64_t i = places.first; i < places.end; ++i) {
        const float power = powers.outputs[i];
        white_sum += all.white_power[i];
        if (on.has(i)) {
            distance_sum += std::min(power, powers.errors[i]);
            excess_sum += power - powers.gains[i];
        } else {
            const float radial = std::sqrt(power) - std::sqrt(level);
            distance_sum += std::min(power, 2 * radial * radial);
        }
    }
    // A few outputs tell little of their spread. Their excess power shows noise that decisions
    // hide.
    const auto count = static_cast<float>(symbols.size());
    const float spread = (1 + 8 / (count * count)) * std::max(distance_sum, excess_sum);
    const float margin = std::min(spread, most_spread_margin * level * count);
    const float share =
        white_sum > 0 ? std::min(white_noise_margin, (spread + margin) / white_sum) : 0;

    for (int i = 0; i < segment_symbols; ++i) {
        all.noise_power[i] = std::max(share * all.white_power[i], least_noise_share * level);
    }
    Amplitudes means;
    kernels().decide_softly(d_rule, all.output.data(), all.gain.data(), all.noise_power.data(),
                            means.data());
    Amplitudes amplitudes{};
    float noise_sum = 0;
    for (std::int64_t i = places.first; i < places.end; ++i) {
        const float noise_power = all.noise_power[i];
        noise_sum += noise_power;
        if (on.has(i) && powers.gains[i] > least_noise_share * noise_power &&
            is_usable_power(powers.gains[i])) {
            const bool matters =
                power_of(means[i] - all.subtracted[i]) > negligible_share * noise_power;
            const std::array<Sample, 2> choices{all.subtracted[i], means[i]}; // with no branch
            amplitudes[i - places.first] = choices[matters ? 1 : 0];
        }
    }
    d_record[number].noise_sum = noise_sum;
    subtract(symbols, amplitudes);
}

void Demodulator::subtract(const Range& symbols, const Amplitudes& amplitudes)
{
    Amplitudes changes{};
    float energy = 0;
    for (int i = 0; i < symbols.size(); ++i) {
        Sample& subtracted = d_record.symbol(symbols.first + i).subtracted;
        changes[i] = amplitudes[i] - std::exchange(subtracted, amplitudes[i]);
        energy += power_of(changes[i]);
    }
    d_revised_energy += std::isfinite(energy) ? energy : 0;
    subtract_waveform(symbols, changes, d_record[Record::segment_of(symbols.first)].waveform, 1);
    subtract_slopes(symbols, changes);
}

void Demodulator::restore(const Range& symbols)
{
    const Range numbers = Record::segments_of(symbols);
    for (std::int64_t number = numbers.first; number < numbers.end; ++number) {
        subtract(Record::symbols_of(number).within(symbols), {});
    }
}

/// One step of expectation maximisation, in which noisy symbols count for less.
void Demodulator::measure(std::int64_t number)
{
    Record::Segment& segment = d_record[number];
    const Range symbols = d_record.on_in(number);
    std::array<Sample, segment_symbols> weights;
    float precision = 0;
    for (int i = 0; i < symbols.size(); ++i) {
        const auto symbol = d_record.symbol(symbols.first + i);
        weights[i] = symbol.left_out_factor / symbol.noise_power * std::conj(symbol.subtracted);
        precision += power_of(symbol.subtracted) / symbol.noise_power;
    }
    segment.precision = 0;
    if (!segment.is_swamped && precision > least_noise_share && std::isfinite(precision)) {
        d_window.resize(segment.waveform.size());
        kernels().combine(weights.data(), static_cast<int>(symbols.size()),
                          windows_of(*segment.fingers, symbols), d_stride, length_of(d_window),
                          d_window.data());
        segment.fingers->estimate(d_window, d_taps);
        segment.measured = segment.shape + d_taps / precision;
        segment.precision = std::isfinite(energy_of(segment.measured)) ? precision : 0;
    }
}

void Demodulator::write_waveform(Record::Segment& segment)
{
    segment.fingers->spread(segment.shape, segment.waveform);
    const float energy = energy_of(segment.waveform);
    const float scale = is_usable_power(energy) ? 1 / std::sqrt(energy) : 0;
    segment.shape *= scale;
    segment.waveform *= scale;
    if (std::abs(d_record.slide.samples_in(segment_symbols)) >
        negligible_slide_chips * d_plan.samples_per_chip) {
        write_slope(segment, d_slope);
        segment.fingers->spread(d_slope, segment.waveform_slope);
    } else {
        segment.waveform_slope.resize(0);
    }
}

void Demodulator::write_filter(Record::Segment& segment)
{
    segment.fingers->whiten(segment.shape, segment.waveform, segment.filter);
    const Sample response = inner(segment.waveform, segment.filter);
    const float power = std::max(power_of(response), 1e-20F);
    scale(segment.filter, std::conj(response) / power);
    segment.noise_gain = 1 / std::sqrt(power);
    if (segment.waveform_slope.size() == 0) {
        segment.filter_slope.resize(0);
        return;
    }
    write_slope(segment, d_slope);
    segment.fingers->whiten(d_slope, segment.waveform_slope, segment.filter_slope);
    scale(segment.filter_slope, std::conj(response) / power);
    segment.response_terms = {2 * inner(segment.filter, segment.waveform_slope).real(),
                              inner(segment.filter_slope, segment.waveform_slope).real()};
}

/// How the shape changes from one symbol to the next.
void Demodulator::write_slope(const Record::Segment& segment, Samples& taps) const
{
    const Range& delays = segment.fingers->delays();
    taps.setZero(segment.shape.size());
    for (const float symbols : {-2.0F, 2.0F}) {
        d_record.slide.add(0.5F / symbols, segment.shape, delays, symbols, delays, taps);
    }
}

Demodulator::Amplitudes Demodulator::subtracted_in(const Range& symbols, float sign) const
{
    Amplitudes amplitudes{};
    for (int i = 0; i < symbols.size(); ++i) {
        amplitudes[i] = sign * d_record.symbol(symbols.first + i).subtracted;
    }
    return amplitudes;
}

/// `energy` is what counts as changed, for a symbol of unit size.
void Demodulator::subtract_waveform(const Range& symbols,
                                    const Amplitudes& amplitudes,
                                    const Samples& waveform,
                                    float energy)
{
    if (!symbols.is_empty()) {
        const Fingers& fingers = *d_record[Record::segment_of(symbols.first)].fingers;
        d_residual->subtract(sample_of(symbols.first) + fingers.delays().first, d_period_samples,
                             amplitudes.data(), length_of(symbols), waveform, energy);
    }
}

void Demodulator::subtract_slopes(const Range& symbols, Amplitudes amplitudes)
{
    const Samples& slope = d_record[Record::segment_of(symbols.first)].waveform_slope;
    if (slope.size() > 0) {
        for (int i = 0; i < symbols.size(); ++i) {
            amplitudes[i] *= Record::from_middle(symbols.first + i);
        }
        subtract_waveform(symbols, amplitudes, slope, 0);
    }
}

void Demodulator::subtract_slopes(std::int64_t number, float sign)
{
    if (d_record[number].waveform_slope.size() > 0) {
        const Range symbols = d_record.known_in(number);
        subtract_slopes(symbols, subtracted_in(symbols, sign));
    }
}

void Demodulator::subtract_all(std::int64_t number,
                               float sign,
                               const Samples& waveform,
                               float energy)
{
    const Range symbols = d_record.known_in(number);
    subtract_waveform(symbols, subtracted_in(symbols, sign), waveform, energy);
}

bool Demodulator::is_negligible(std::int64_t number, const Samples& taps) const
{
    const Record::Segment& segment = d_record[number];
    const float noise_power = d_record.symbol(d_record.known_in(number).first).noise_power;
    return segment.waveform.size() > 0 &&
           !(unlikeness(taps, segment.shape) * segment.level >
             negligible_shape_share * std::min(noise_power, segment.level / 5));
}

void Demodulator::copy_shape(std::int64_t from, std::int64_t number)
{
    const Record::Segment& source = d_record[from];
    Record::Segment& segment = d_record[number];
    segment.peak_delay = source.peak_delay;
    if (is_negligible(number, source.shape)) {
        return;
    }
    subtract_slopes(number, -1);
    d_window = segment.waveform - source.waveform;
    segment.shape = source.shape;
    segment.waveform = source.waveform;
    segment.filter = source.filter;
    segment.waveform_slope = source.waveform_slope;
    segment.filter_slope = source.filter_slope;
    segment.response_terms = source.response_terms;
    segment.noise_gain = source.noise_gain;
    subtract_slopes(number, 1);
    subtract_all(number, -1, d_window, energy_of(d_window));
}

void Demodulator::set_shape(std::int64_t number, const Samples& taps)
{
    Record::Segment& segment = d_record[number];
    if (is_negligible(number, taps)) {
        return;
    }
    segment.shape = taps;
    d_window = segment.waveform;
    subtract_slopes(number, -1);
    write_waveform(segment);
    write_filter(segment);
    subtract_slopes(number, 1);
    if (d_window.size() > 0) {
        d_window -= segment.waveform;
        subtract_all(number, -1, d_window, energy_of(d_window));
    }
}

void Demodulator::set_fingers(std::int64_t number, const std::shared_ptr<const Fingers>& fingers)
{
    Record::Segment& segment = d_record[number];
    const Range from = segment.fingers->delays();
    if (from != fingers->delays() || segment.fingers->rotation_rad() != fingers->rotation_rad()) {
        subtract_all(number, -1, segment.waveform, 0);
        subtract_slopes(number, -1);
        const auto move = [&](Samples& taps) {
            d_taps.setZero(fingers->count());
            d_record.slide.add(1, taps, from, 0, fingers->delays(), d_taps);
            taps = d_taps;
        };
        move(segment.shape);
        if (segment.precision > 0) {
            move(segment.measured);
        }
        segment.fingers = fingers;
        write_waveform(segment);
        subtract_all(number, 1, segment.waveform, 0);
        subtract_slopes(number, 1);
    }
    segment.fingers = fingers;
    write_filter(segment);
}

double Demodulator::changes_in(std::int64_t number) const
{
    const Range symbols = Record::symbols_of(number);
    const std::int64_t delay = d_record[number].fingers->delays().first;
    return d_residual->changes({sample_of(symbols.first) + delay, sample_of(symbols.end) + delay});
}

void Demodulator::add_to(std::int64_t first, std::int64_t count, Sample* samples) const
{
    const Range wanted = values_of({first, first + count}, d_plan.antennas);
    // The delays slide, so the symbols are sought from those of the nearest segment.
    std::int64_t near = (first - d_origin_sample) / d_period_samples;
    for (int round = 0; round < 2; ++round) {
        near = (first - d_origin_sample - d_record.nearest_to(near).fingers->delays().first) /
               d_period_samples;
    }
    const Range numbers = Record::segments_of(
        Range{near, near + count / d_period_samples}.widened(4).within(d_record.known));
    for (std::int64_t number = numbers.first; number < numbers.end; ++number) {
        const Record::Segment& segment = d_record[number];
        const Range symbols = d_record.known_in(number);
        for (std::int64_t index = symbols.first; index < symbols.end; ++index) {
            const std::int64_t start =
                (sample_of(index) + segment.fingers->delays().first) * d_plan.antennas;
            const Range both = wanted.within({start, start + segment.waveform.size()});
            const auto add = [&](Sample amplitude, const Samples& waveform) {
                if (!both.is_empty() && waveform.size() > 0) {
                    kernels().add_scaled(amplitude, &waveform[both.first - start],
                                         static_cast<int>(both.size()),
                                         samples + (both.first - wanted.first));
                }
            };
            const Sample amplitude = d_record.symbol(index).subtracted;
            add(amplitude, segment.waveform);
            add(Record::from_middle(index) * amplitude, segment.waveform_slope);
        }
    }
}

} // namespace gr::smccm
