// SPDX-License-Identifier: GPL-3.0-or-later
// Whether a track is the wanted code, on the right carrier.
#include "core/signal/oscillator.h"
#include "lock_test.h"
#include "track.h"

namespace gr::smccm {
namespace {

/// The lock test looks at so many symbols, and comes again so soon after it has failed.
constexpr int tested_symbols = 96;
constexpr int retest_interval_symbols = 40;

/// It is skipped while the level and the errors stay within these shares, but not so often in a
/// row.
constexpr float same_level_share = 0.06F;
constexpr float same_error_share = 0.3F;
constexpr int most_skipped_tests = 8;

/// A track's carrier is right unless another fits better by so many nats.
constexpr double carrier_margin_nats = 3;

/// Of the signature that the strongest of these symbols had. In fast fading the others differ from
/// it, and would cancel each other if they counted whole.
Samples amplitudes_in(const Record& record, const Range& symbols)
{
    const Range numbers = Record::segments_of(symbols);
    std::int64_t best = numbers.first;
    for (std::int64_t number = numbers.first; number < numbers.end; ++number) {
        best = record[number].level > record[best].level ? number : best;
    }
    const Samples& strongest = record[best].shape;
    Samples amplitudes(symbols.size());
    Samples taps;
    for (std::int64_t number = numbers.first; number < numbers.end; ++number) {
        const Record::Segment& segment = record[number];
        taps.setZero(segment.shape.size());
        record.add_slid(1, strongest, best, number, segment.fingers->delays(), taps);
        const Sample likeness =
            inner(taps, segment.shape) / std::sqrt(energy_of(strongest) * energy_of(segment.shape));
        const Range own = Record::symbols_of(number).within(symbols);
        for (std::int64_t index = own.first; index < own.end; ++index) {
            amplitudes[index - symbols.first] = times(likeness, record.symbol(index).subtracted);
        }
    }
    return amplitudes;
}

} // namespace

/// Two failures in a row end the track.
void Track::test_if_due(std::int64_t end)
{
    if (end >= d_next_test) {
        const bool failed = !passes_lock_test(end);
        d_next_test = end + (failed ? retest_interval_symbols : test_interval_symbols);
        if (failed && d_failed_test) {
            d_latest_end = std::max(end - tested_symbols, std::max(d_released, d_record.on.first));
        }
        d_failed_test = failed;
    }
}

/// More often while the track is young, since each symbol then adds much.
void Track::follow_carrier(std::int64_t end)
{
    const Range symbols = Range{end - CarrierLoop::measured_symbols, end}.within(d_record.on);
    if (d_carrier_measured < 0 || end - d_carrier_measured >= symbols.size() / 4) {
        d_carrier_measured = end;
        if (d_carrier.measure(d_record, symbols)) {
            refit(Record::segments_of(open_symbols().within(d_record.on)));
            d_is_sure = false;
            d_is_confirmed = has_released();
        }
    }
}

/// By whole constellation steps, which changes the decisions and not what they rebuild.
void Track::move_carrier(double change_rad)
{
    const Range segments = Record::segments_of(d_record.known);
    d_carrier.move(change_rad);
    for (std::int64_t number = segments.first; number < segments.end; ++number) {
        d_record[number].rotation_rad += change_rad;
    }
    for (std::int64_t index = d_record.known.first; index < d_record.known.end; ++index) {
        const Sample turn(std::polar(1.0, change_rad * static_cast<double>(index)));
        d_record.symbol(index).gain *= turn;
        d_record.symbol(index).decision *= std::conj(turn);
    }
    update_filters(segments, symbols_in(d_residual.span()));
}

bool Track::passes_lock_test(std::int64_t end)
{
    const Range symbols =
        Range{end - tested_symbols, end}.within(d_record.on).within(symbols_in(d_residual.span()));
    if (d_is_over || symbols.size() < d_plan.fewest_burst_symbols / 2) {
        return false;
    }
    const std::int64_t middle = (symbols.first + symbols.end) / 2;
    const double spacing = 1 + d_record.slide.samples_each_symbol / d_demodulator.period_samples();
    const double first_chip =
        chip_of(middle) - spacing * d_plan.chips_for(static_cast<double>(middle - symbols.first));
    const Range numbers = Record::segments_of(symbols);
    const double rotation_rad = d_carrier.carrier_rad();
    float poorness = 0;
    float error_power = 0;
    float level = 0;
    for (std::int64_t number = numbers.first; number < numbers.end; ++number) {
        error_power += d_record[number].error_power / static_cast<float>(numbers.size());
        level += d_record[number].level / static_cast<float>(numbers.size());
        poorness += poorness_of(d_record[number], d_plan);
    }
    if (poorness > 0) { // they could not tell, and walk() sees to them
        return true;
    }
    // Nothing that it tests for comes without a change in these.
    const auto is_near = [](float now, float then, float share) {
        return std::abs(now - then) < share * then;
    };
    if (has_released() && !d_failed_test && is_near(level, d_tested_level, same_level_share) &&
        is_near(error_power, d_tested_error_power, same_error_share) &&
        ++d_skipped_tests % most_skipped_tests != 0) {
        return true;
    }
    d_tested_level = level;
    d_tested_error_power = error_power;
    Samples targets = amplitudes_in(d_record, symbols);
    rotate(targets.data(), length_of(targets), 0, -rotation_rad);
    targets /= std::sqrt(static_cast<float>(d_residual.samples_per_chip()));
    const WideWindows wide({&d_residual.store(), &d_demodulator}, d_plan,
                           {first_chip, spacing, 0, rotation_rad / d_plan.period_chips},
                           length_of(targets));
    const CodeFit fit =
        fit_code(wide, targets, error_power / static_cast<float>(d_residual.samples_per_chip()),
                 {-1, 2}, carrier_margin_nats);
    if (!fit.may_match && !has_released() && symbols.size() < tested_symbols / 2) {
        return true; // the seed passed, with the windows around it to show the interference
    }
    const bool passes = fit.may_match && (fit.carrier_steps == 0 || !has_released());
    if (passes && fit.carrier_steps != 0) {
        move_carrier(fit.carrier_steps * d_plan.constellation.step_rad());
    }
    if (passes) {
        d_is_sure = fit.is_sure;
        d_echoes_chips = d_echoes_chips.joined(fit.echoes_chips);
    }
    return passes;
}

void Track::test_if_unsure()
{
    if (!d_is_sure && !has_released() &&
        !passes_lock_test(std::min(d_record.on.end, d_anchor + tested_symbols))) {
        withdraw();
    }
}

bool Track::confirm()
{
    d_is_confirmed =
        d_is_confirmed ||
        (is_clean() &&
         (d_is_sure || passes_lock_test(std::min(d_record.on.end, d_anchor + tested_symbols))));
    if (!d_is_confirmed) {
        withdraw();
    }
    return d_is_confirmed;
}

bool Track::is_clean() const
{
    // In fading, the best stretch decides.
    const Range numbers = Record::segments_of(d_record.on);
    const std::int64_t length =
        std::min<std::int64_t>(numbers.size(), d_plan.dwell_symbols / segment_symbols);
    for (std::int64_t first = numbers.first; first + length <= numbers.end && !d_is_over;
         first += 4) {
        double misfit = 0;
        std::int64_t symbols = 0;
        for (std::int64_t number = first; number < first + length; ++number) {
            misfit += d_record[number].misfit * static_cast<double>(d_record.on_in(number).size());
            symbols += d_record.on_in(number).size();
        }
        if (is_clean_enough(d_plan, misfit / static_cast<double>(symbols), symbols)) {
            return true;
        }
    }
    return false;
}

} // namespace gr::smccm
