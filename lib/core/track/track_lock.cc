// SPDX-License-Identifier: GPL-3.0-or-later
// Whether a track is the wanted code, on the right carrier.
#include "code_evidence.h"
#include "core/signal/oscillator.h"
#include "track.h"

namespace gr::smccm {
namespace {

/// The lock test looks at so many symbols, and comes again so soon after it has failed.
constexpr int usual_tested_symbols = 96;
constexpr int retest_interval_symbols = 40;

/// It is skipped while the level and the errors stay within these shares, but not so often in a
/// row.
constexpr float same_level_share = 0.06F;
constexpr float same_error_share = 0.3F;
constexpr int most_skipped_tests = 32;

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

/// Several antennas leave room for more users, and the test needs three windows for each dimension
/// that those fill.
int Track::tested_symbols_for(const Plan& plan, const Seed& seed)
{
    return std::clamp(static_cast<int>(3 * seed.strong_rank), usual_tested_symbols,
                      usual_tested_symbols * std::min(plan.antennas, 3));
}

/// Two failures in a row end the track.
void Track::test_if_due(std::int64_t end)
{
    if (end >= d_next_test) {
        const bool failed = !passes_lock_test({end - d_tested_symbols, end});
        d_next_test = end + (failed ? retest_interval_symbols : test_interval_symbols);
        if (failed && d_failed_test) {
            d_latest_end =
                std::max(end - d_tested_symbols, std::max(d_released, d_record.on.first));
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
            d_weighed_symbols = 0;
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
    // After a long dwell, the first symbols of the record may have left the store.
    const Range readable = symbols_in(residual().span());
    update_filters(Record::segments_of(d_record.known.within(readable)), readable);
}

bool Track::passes_lock_test(Range symbols)
{
    symbols = symbols.within(d_record.on).within(symbols_in(residual().span()));
    if (d_is_over || symbols.size() < d_plan.fewest_burst_symbols / 2) {
        return false;
    }
    const std::int64_t middle = (symbols.first + symbols.end) / 2;
    const double spacing = 1 + d_record.slide.samples_each_symbol / d_demodulator.period_samples();
    const double first_chip =
        chip_of(middle) - spacing * d_plan.chips_for(static_cast<double>(middle - symbols.first));
    const Range numbers = Record::segments_of(symbols);
    const double rotation_rad = d_carrier.carrier_rad();
    float nats = 0;
    float error_power = 0;
    float level = 0;
    for (std::int64_t number = numbers.first; number < numbers.end; ++number) {
        error_power += d_record[number].error_power / static_cast<float>(numbers.size());
        level += d_record[number].level / static_cast<float>(numbers.size());
        nats += d_plan.symbol_evidence.faintest_nats(d_record[number].misfit);
    }
    if (nats < 0) { // they could not tell, and walk() sees to them
        return true;
    }
    if (has_released() && d_plan.symbol_evidence.has_more_points(d_record, symbols)) {
        return false;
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
    targets /= std::sqrt(static_cast<float>(residual().samples_per_chip()));
    const WideWindows wide({&residual().store(), &d_demodulator}, d_plan,
                           {first_chip, spacing, 0, rotation_rad / d_plan.period_chips},
                           length_of(targets));
    const CodeEvidence code =
        weigh_code(wide, targets, error_power / static_cast<float>(residual().samples_per_chip()),
                   {-1, 2}, carrier_margin_nats);
    if (!code.is_promising() && !has_released() && symbols.size() < d_tested_symbols / 2) {
        return true; // the seed had the windows around it to show the interference
    }
    const bool passes =
        has_released() ? code.keeps_lock() && code.carrier_steps == 0 : code.is_promising();
    if (passes && code.carrier_steps != 0) {
        move_carrier(code.carrier_steps * d_plan.constellation.step_rad());
    }
    if (passes) {
        d_is_proven = d_is_proven || code.is_proof();
        d_is_sure = code.is_sure();
        d_echoes_chips = d_echoes_chips.joined(code.fit.echoes_chips);
    }
    return passes;
}

Range Track::first_tested_symbols() const
{
    const std::int64_t end = std::min(d_record.on.end, d_anchor + d_tested_symbols);
    return {end - d_tested_symbols, end};
}

void Track::test_if_unsure()
{
    if (!d_is_sure && !has_released() && !passes_lock_test(first_tested_symbols())) {
        withdraw();
    }
}

/// It is weighed again each time that it has grown by half.
bool Track::confirm()
{
    const Range& on = d_record.on;
    if (d_is_confirmed || (2 * on.size() < 3 * d_weighed_symbols && can_wait())) {
        return d_is_confirmed;
    }
    d_weighed_symbols = on.size();
    const SymbolEvidence& symbols = d_plan.symbol_evidence;
    const double nats = d_is_over ? 0 : symbols.nats_in(d_record);
    const double needed_nats = d_plan.needed_nats();
    bool has_hope = on.size() >= d_plan.fewest_burst_symbols &&
                    nats * d_plan.open_symbols() > needed_nats * static_cast<double>(on.size());
    if (has_hope && nats >= needed_nats && !symbols.has_more_points(d_record, on)) {
        has_hope = d_is_sure || passes_lock_test(first_tested_symbols());
        if (has_hope && !d_is_proven && on.size() > d_tested_symbols) {
            has_hope = passes_lock_test(on);
        }
        d_is_confirmed = has_hope && d_is_proven;
    }
    if (!d_is_confirmed && !(has_hope && can_wait())) {
        withdraw();
    }
    return d_is_confirmed;
}

} // namespace gr::smccm
