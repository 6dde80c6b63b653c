// SPDX-License-Identifier: GPL-3.0-or-later
// A track's symbols and channel, segment by segment.
#include "track.h"

namespace gr::smccm {
namespace {

// These are empirical; benchmarks/channel.py judges them.

/// A segment is decided or fitted again once the residual there has changed by these shares of its
/// noise.
constexpr double decided_change_share = 0.2;
constexpr double fitted_change_share = 1;

/// An output's noise is taken from the residual's power, raised since users who subtract each
/// other's errors would grow sure of them. Where the filter nulls part of that power, the outputs'
/// spread is lower and counts instead. That is doubled, or chance would make sound symbols look
/// odd, but by no more than leaves a decision sure.
constexpr float white_noise_margin = 1.3F;
constexpr float most_spread_margin = 0.04F;
constexpr float least_noise_power = 1e-4F;

} // namespace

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
    std::array<Sample, Segment::most_symbols> outputs;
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
        outputs[i] = symbols[i].output;
        white_sum += white[i];
        distance_sum += d_context.decider.distance_power(symbols[i].output);
        excess_sum += power_of(symbols[i].output) - 1;
    }
    // A few outputs tell little of their spread.
    const float unsure = 1 + 8.0F / static_cast<float>(count * count);
    const float spread = unsure * std::max(distance_sum, excess_sum);
    const float margin = std::min(spread, most_spread_margin * static_cast<float>(count));
    const float share = std::min(white_noise_margin, (spread + margin) / white_sum);
    std::array<Sample, Segment::most_symbols> turns;
    const SoftDecider::Phase phase = d_context.decider.judge_phase(
        outputs, count, share * white_sum / white_noise_margin, turns);

    for (int i = 0; i < count; ++i) {
        Segment::Symbol& symbol = symbols[i];
        symbol.noise_power = std::max(share * white[i], least_noise_power);
        SoftDecider::Decision decision{};
        if (d_on.has(range.first + i) &&
            std::isfinite(power_of(symbol.output) + symbol.noise_power)) {
            const Sample turn = phase == SoftDecider::Phase::steady ? 1 : turns[i];
            symbol.output = times(symbol.output, std::conj(turn));
            decision = d_context.decider.decide(symbol.output, symbol.noise_power);
            decision.amplitude = times(decision.amplitude, turn);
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
    segment.spins = phase == SoftDecider::Phase::spins;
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

} // namespace gr::smccm
