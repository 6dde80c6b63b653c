// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_loop.h"

namespace gr::smccm {
namespace {

/// A slide of less than this, over the measured segments, is left to the shape's smoother. A code
/// is not measured at all unless its clocks may slide by the second.
constexpr double negligible_chips = 0.1;
constexpr double least_reach_chips = 0.5;

/// Of the slide that is searched for. Beyond it, a measured one is fading or noise.
constexpr double most_slide_ratio = 2;

/// In full measurements
constexpr double memory = 3;

} // namespace

void ClockLoop::measure(Record& record, const Range& segments)
{
    if (d_plan.most_slide_chips * measured_symbols < least_reach_chips || segments.size() < 2) {
        return;
    }
    // A slope's variance falls with the cube of its span.
    const double weight =
        std::pow(static_cast<double>(segments.size()) * segment_symbols / measured_symbols, 3);
    d_weight = std::min(d_weight + weight, memory);
    const double most = most_slide_ratio * d_plan.most_slide_chips * d_plan.samples_per_chip;
    record.slide.samples_each_symbol = d_samples_each_symbol;
    d_samples_each_symbol = std::clamp(
        d_samples_each_symbol + weight / d_weight * error_in(record, segments), -most, most);
    const bool matters = std::abs(d_samples_each_symbol) * measured_symbols >
                         negligible_chips * d_plan.samples_per_chip;
    record.slide.samples_each_symbol = matters ? d_samples_each_symbol : 0;
}

/// What the record's slide lacks, or zero if that cannot be told.
double ClockLoop::error_in(const Record& record, const Range& segments)
{
    const std::int64_t middle = (segments.first + segments.end) / 2;
    const Range& delays = record[middle].fingers->delays();
    std::array<double, 2> times{};
    for (std::size_t half = 0; half < 2; ++half) {
        const Range numbers =
            half == 0 ? Range{segments.first, middle} : Range{middle, segments.end};
        d_halves[half].setZero(delays.size() * d_plan.antennas);
        double weight = 0;
        for (std::int64_t number = numbers.first; number < numbers.end; ++number) {
            if (const Record::Segment& segment = record[number]; segment.precision > 0) {
                record.add_slid(segment.precision, segment.measured, number, middle, delays,
                                d_halves[half]);
                times[half] += segment.precision * static_cast<double>(number - middle);
                weight += segment.precision;
            }
        }
        const float energy = energy_of(d_halves[half]);
        if (!is_usable_power(energy)) {
            return 0;
        }
        times[half] *= segment_symbols / weight;
        d_halves[half] /= std::sqrt(energy);
    }
    // The peak of their correlation, from its values half a chip to either side
    const double apart = d_plan.samples_per_chip / 2.0;
    std::array<double, 3> sizes{};
    for (int k = 0; k < 3; ++k) {
        d_delayed.setZero(delays.size() * d_plan.antennas);
        record.slide.add_delayed(1, d_halves[0], delays, (k - 1) * apart, delays, d_delayed);
        sizes[k] = std::abs(inner(d_delayed, d_halves[1]));
    }
    const double curve = 2 * sizes[1] - sizes[0] - sizes[2];
    const double late = sizes[2] - sizes[0];
    const double samples = apart * std::clamp(late / std::max(2 * curve, 1e-9), -1.0, 1.0);
    return samples / (times[1] - times[0]);
}

} // namespace gr::smccm
