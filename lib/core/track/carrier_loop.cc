// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier_loop.h"

namespace gr::smccm {
namespace {

struct LoopGains
{
    float phase;
    float frequency;
    bool is_steady; ///< it starts from the steady rotation, and not the latest
    /// Noise over the power, times the square of half the constellation's order. QPSK has 1 at 5
    /// dB. BPSK counts as QPSK, since that noise is underrated where only BPSK can lock.
    float most_difficulty;
    float handicap; ///< on its errors, so that noise alone seldom lets a wider loop win
};

/// The first holds at the lock threshold, and the last rides out a step of 0.06 of the symbol rate.
/// benchmarks/packet_loss.py and real_air.py judge them.
constexpr std::array<LoopGains, 4> loop_gains{{
    {0.035F, 0, true, INFINITY, 0},
    {0.12F, 0, false, 1.5F, 0.15F},
    {0.35F, 0.04F, false, 0.8F, 0.25F},
    {0.85F, 0.35F, false, 0.5F, 0.5F},
}};

/// With no more error than this over the noise, no wider loop can win.
constexpr float steady_error_ratio = 1.5F;
constexpr float noise_memory_segments = 6;

/// Of the squared error that makes a decision wrong, for all of a segment's errors together
constexpr float settled_energy_share = 0.3F;

/// A rotation that is half a constellation step off looks the same as one on the other side.
constexpr double most_offset_steps = 0.45;

/// Peaks of the carrier's spectrum, over its mean. In 256 symbols, noise reaches about 6.
constexpr float near_peak_ratio = 3;
constexpr float far_peak_ratio = 8;
constexpr float sure_peak_ratio = 12;
constexpr float most_weight = 1.5F; // so that one wild output makes no peak

float power_in(const Record& record, const Range& symbols)
{
    float energy = 0;
    const Range numbers = Record::segments_of(symbols);
    for (std::int64_t number = numbers.first; number < numbers.end; ++number) {
        const Range own = Record::symbols_of(number).within(symbols);
        energy += Samples::Map(&record.symbol(own.first).output, own.size()).squaredNorm();
    }
    return energy / static_cast<float>(symbols.size());
}

/// From the steps in the outputs' size around a segment, which no error in phase raises.
float noise_power_near(const Record& record, std::int64_t number)
{
    const Range symbols = Record::symbols_of(number).widened(segment_symbols).within(record.on);
    float last = std::sqrt(power_of(record.symbol(symbols.first).output));
    float sum = 1e-5F * last * last;
    for (std::int64_t index = symbols.first + 1; index < symbols.end; ++index) {
        const float size = std::sqrt(power_of(record.symbol(index).output));
        sum += (size - last) * (size - last);
        last = size;
    }
    return sum / static_cast<float>(std::max<std::int64_t>(symbols.size() - 1, 1));
}

} // namespace

struct CarrierLoop::Loop
{
    LoopGains gains;
    Sample phasor; ///< for the next symbol
    double rotation_rad;
    std::array<Sample, segment_symbols> decisions;
};

/// Returns the power of its phase errors, in the units of the outputs.
float CarrierLoop::run(Loop& loop,
                       const Record& record,
                       std::int64_t number,
                       Direction direction) const
{
    const Range symbols = record.on_in(number);
    const int count = static_cast<int>(symbols.size());
    if (count == 0) {
        return 0;
    }
    const float power = power_in(record, symbols);
    const float inverse_size = power > 0 ? 1 / std::sqrt(power) : 0;
    const Sample step = phasor_of(direction * loop.rotation_rad);
    const float phase_gain = loop.gains.phase * inverse_size;
    const float frequency_gain = loop.gains.frequency * inverse_size;
    const Constellation constellation = d_constellation;
    const Sample* const outputs = &record.symbol(symbols.first).output;
    Sample phasor = loop.phasor;
    float extra_rad = 0;
    float energy = 0;
    float across_sum = 0;
    for (int i = 0; i < count; ++i) {
        const int place = direction == forward ? i : count - 1 - i;
        const Sample level = times(outputs[place], std::conj(phasor));
        const Sample decision = loop.decisions[place] = constellation.nearest(level);
        const float across = times(level, std::conj(decision)).imag();
        energy += across * across;
        phasor = times(phasor, step);
        if (loop.gains.is_steady) { // so narrow that it can wait, and symbols need not
            across_sum += across;
        } else {
            extra_rad += frequency_gain * across;
            phasor = times(phasor, direction_of({1, phase_gain * across + extra_rad}));
        }
    }
    loop.phasor = times(phasor, direction_of({1, phase_gain * across_sum}));
    loop.rotation_rad += 1.0 * direction * extra_rad;
    return 2 * energy / static_cast<float>(count);
}

/// Each loop is judged on the next segment too, or a step near the end would not show.
CarrierLoop::Loop CarrierLoop::run_best(const Loop& start,
                                        Record& record,
                                        std::int64_t number,
                                        Direction direction) const
{
    const Range all = Record::segments_of(record.on);
    Record::Segment& segment = record[number];
    const float noise_power = noise_power_near(record, number);
    const float before =
        record[all.has(number - direction) ? number - direction : number].radial_noise;
    segment.radial_noise =
        before > 0
            ? std::min(before + (noise_power - before) / noise_memory_segments, 2 * noise_power)
            : noise_power;
    const auto order = static_cast<float>(d_constellation.order());
    const auto power_within = [&](int symbols) {
        return power_in(record, record.on_in(number).widened(symbols).within(record.on));
    };
    float difficulty = 0; // which the first loop does not need

    Loop best = start;
    float least = INFINITY;
    for (const LoopGains& gains : loop_gains) {
        if (least < steady_error_ratio * noise_power) {
            break;
        }
        if (&gains == &loop_gains[1]) {
            const float power =
                std::min(power_within(segment_symbols / 2), power_within(3 * segment_symbols));
            difficulty = segment.radial_noise / power * std::max(order * order / 4, 4.0F);
        }
        if (difficulty > gains.most_difficulty) {
            break;
        }
        Loop loop{gains, start.phasor, gains.is_steady ? d_carrier_rad : start.rotation_rad, {}};
        const float error_power = run(loop, record, number, direction);
        Loop ahead = loop;
        const float ahead_power = all.has(number + direction)
                                      ? run(ahead, record, number + direction, direction)
                                      : error_power;
        const float cost =
            (1 + gains.handicap * (1 + 2 * difficulty)) * (error_power + ahead_power) / 2;
        if (!(cost >= least)) {
            least = cost;
            best = loop;
            segment.error_power = error_power;
        }
    }
    return best;
}

bool CarrierLoop::measure(const Record& record, const Range& symbols)
{
    const int order = d_constellation.order();
    const int bins = length_of(d_fft.in);
    const float power = power_in(record, symbols);
    if (!is_usable_power(power)) {
        return false;
    }
    d_fft.in.setZero();
    for (std::int64_t index = symbols.first; index < symbols.end; ++index) {
        const Sample output = record.symbol(index).output;
        d_fft.in[index - symbols.first] = Sample(d_constellation.stripped(output)) *
                                          std::min(power_of(output) / power, most_weight);
    }
    d_fft.forward();
    const int peak = strongest_bin(d_fft.out);
    const double change_rad =
        std::remainder(two_pi * peak / bins - order * d_carrier_rad, two_pi) / order;
    // Noise has its peak anywhere, so a far one must stand higher.
    const bool is_near =
        std::abs(change_rad) * order * static_cast<double>(symbols.size()) < two_pi;
    const auto near_bin =
        static_cast<int>(std::lround(order * d_carrier_rad / two_pi * bins)) & (bins - 1);
    const float energy = energy_of(d_fft.in);
    const float height = power_of(d_fft.out[peak]) / energy;
    const float needed = is_near ? near_peak_ratio
                                 : power_of(d_fft.out[near_bin]) / energy +
                                       (d_is_sure ? far_peak_ratio : near_peak_ratio);
    if (height < needed) {
        return false;
    }
    d_is_sure = d_is_sure || height > sure_peak_ratio;
    d_carrier_rad += change_rad;
    return !is_near;
}

/// Whether its decisions are clean, and in phase with the symbol before, so that no loop would
/// change them.
bool CarrierLoop::is_settled(const Record& record, std::int64_t number, Direction direction) const
{
    const Range symbols = Record::symbols_of(number);
    const std::int64_t first = direction == forward ? symbols.first : symbols.end - 1;
    if (record.on_in(number) != symbols || !record.on.has(first - direction)) {
        return false;
    }
    const Record::Segment& segment = record[number];
    const Sample expected =
        times(record.symbol(first - direction).gain, phasor_of(direction * d_carrier_rad));
    float energy = power_of(record.symbol(first).gain - expected);
    for (int i = 0; i < segment_symbols; ++i) {
        energy += power_of(segment.symbols.output[i] -
                           times(segment.symbols.gain[i], segment.symbols.decision[i]));
    }
    const auto half_step_rad = static_cast<float>(d_constellation.step_rad() / 2);
    return energy <
           settled_energy_share * std::min(half_step_rad * half_step_rad, 1.0F) * segment.level;
}

Range CarrierLoop::unwrap(Record& record, Range segments, Direction direction) const
{
    const Range all = Record::segments_of(record.on);
    segments = segments.within(all);
    if (segments.is_empty()) {
        return segments;
    }
    std::int64_t number = direction == forward ? segments.first : segments.end - 1;
    while (segments.has(number) && is_settled(record, number, direction)) {
        number += direction;
    }
    if (!segments.has(number)) {
        return segments;
    }
    const Range symbols = record.on_in(number);
    const std::int64_t first = direction == forward ? symbols.first : symbols.end - 1;
    const std::int64_t from = record.on.has(first - direction) ? first - direction : first;
    Loop state{{}, {}, record[Record::segment_of(from)].rotation_rad, {}};
    state.phasor = times(direction_of(record.symbol(from).gain),
                         phasor_of(static_cast<double>(first - from) * state.rotation_rad));

    for (bool changed = true; all.has(number) && (segments.has(number) || changed);
         number += direction) {
        Record::Segment& segment = record[number];
        if (std::abs(state.rotation_rad - d_carrier_rad) >
            most_offset_steps * d_constellation.step_rad()) {
            state.rotation_rad = d_carrier_rad;
        }
        state = run_best(state, record, number, direction);
        const Range own = record.on_in(number);
        int changes = 0;
        for (std::int64_t index = own.first; index < own.end; ++index) {
            const Sample decision = state.decisions[index - own.first];
            changes += std::exchange(record.symbol(index).decision, decision) != decision ? 1 : 0;
        }
        changed = 2L * changes > own.size();
        if (changed || segments.has(number)) {
            segment.rotation_rad = state.rotation_rad;
            segments = segments.joined({number, number + 1});
        }
    }
    return segments;
}

} // namespace gr::smccm
