// SPDX-License-Identifier: GPL-3.0-or-later
#include "shape_smoother.h"

namespace gr::smccm {
namespace {

/// In estimates: the memory of the widths' costs, and of the taps' powers
constexpr float cost_memory = 12;
constexpr float profile_memory = 16;

/// Wiener's rule has 1 here. More empties the taps that hold only noise, whose power is uncertain.
constexpr float noise_margin = 1.5F;

/// A path stands so far over the noise of its tap.
constexpr float path_noise_ratio = 4;
/// In the log of the errors, what the narrowest widths gain on a shape that moves
constexpr float moving_gain = 0.2F;

} // namespace

bool ShapeSmoother::estimate(const Record& record, std::int64_t number, Samples& taps)
{
    const Record::Segment& own = record[number];
    const Range& delays = own.fingers->delays();
    const Range all = Record::segments_of(record.on);

    slide_profile(record, number);

    std::array<float, widths.size()> weights{};
    std::array<float, widths.size()> errors{};
    taps.setZero(own.fingers->count());
    float weight = 0;
    const float own_energy = own.precision > 0 ? energy_of(own.measured) : 0;
    for (int k = 0, distance = 1; k < length_of(widths); ++k) {
        // Most neighbours have the same delays, and can be added in one pass.
        std::array<const Sample*, widths.back()> rows;
        std::array<float, widths.back()> precisions;
        int alike = 0;
        for (; distance <= widths[k]; ++distance) {
            for (const std::int64_t other : {number - distance, number + distance}) {
                const Record::Segment& segment = record[other];
                if (!all.has(other) || !(segment.precision > 0)) {
                    continue;
                }
                weight += segment.precision;
                if (record.slide.samples_each_symbol == 0 && segment.fingers->delays() == delays) {
                    rows[alike] = segment.measured.data();
                    precisions[alike++] = segment.precision;
                } else {
                    record.add_slid(segment.precision, segment.measured, other, number, delays,
                                    taps);
                }
            }
        }
        kernels().add_rows(rows.data(), precisions.data(), alike, length_of(taps), taps.data());
        d_sums[k] = taps;
        weights[k] = weight;
    }
    for (int k = 0; k < length_of(widths) && own.precision > 0; ++k) {
        if (weights[k] > 0) {
            // The gain takes care of any error along the shape.
            const float along = power_of(inner(d_sums[k], own.measured)) / energy_of(d_sums[k]);
            errors[k] = std::max(own_energy - along, 1e-12F);
        }
    }

    const bool is_inside = all.has(number - 1) && all.has(number + 1);
    auto& costs = d_costs[is_inside ? 1 : 0];
    std::size_t& choice = d_choices[is_inside ? 1 : 0];
    if (errors[0] > 0) {
        for (std::size_t k = 0; k < costs.size(); ++k) {
            costs[k] += (std::log(errors[k] / errors.back()) - costs[k]) / cost_memory;
        }
        choice = costs.rend() - 1 - std::min_element(costs.rbegin(), costs.rend());
    }
    // Where the nearest were not heard, as under a newcomer, further ones stand in.
    std::size_t k = choice;
    while (k + 1 < widths.size() && weights[k] + own.precision == 0) {
        ++k;
    }
    weight = weights[k] + own.precision;
    if (!(weight > 0)) {
        return false;
    }
    taps = d_sums[k] * (1 / weight);
    if (own.precision > 0) {
        kernels().add_scaled(own.precision / weight, own.measured.data(), length_of(taps),
                             taps.data());
        if (weights[k] > 0) {
            d_errors = own.measured - taps;
            follow_profile(values_of(delays, d_antennas), taps, d_errors,
                           own.precision / weights[k]);
        }
    }
    if (d_profiled >= 2) {
        shrink(values_of(delays, d_antennas), taps);
    }
    return true;
}

int ShapeSmoother::width() const
{
    return widths[d_profiled < profile_memory ? 0 : d_choices[1]];
}

bool ShapeSmoother::is_moving() const
{
    return d_choices[0] < 2 && d_costs[0][d_choices[0]] < -moving_gain;
}

/// Moves the profile to where the clock has taken the paths by this segment.
void ShapeSmoother::slide_profile(const Record& record, std::int64_t number)
{
    d_unslid_samples +=
        record.slide.samples_in(static_cast<double>((number - d_profile_number) * segment_symbols));
    d_profile_number = number;
    const std::int64_t samples = std::llround(d_unslid_samples);
    d_unslid_samples -= static_cast<double>(samples);
    d_places = {d_places.first + samples * d_antennas, d_places.end + samples * d_antennas};
}

/// `error_share` turns the power of one segment's `errors` into that of the estimate's.
void ShapeSmoother::follow_profile(const Range& places,
                                   const Samples& taps,
                                   const Samples& errors,
                                   float error_share)
{
    if (places != d_places) {
        const Range both = places.within(d_places);
        for (Eigen::ArrayXf* values : {&d_powers, &d_noises}) {
            Eigen::ArrayXf moved = Eigen::ArrayXf::Zero(places.size());
            if (!both.is_empty()) {
                moved.segment(both.first - places.first, both.size()) =
                    values->segment(both.first - d_places.first, both.size());
            }
            *values = moved;
        }
        d_places = places;
    }
    d_profiled = std::min(d_profiled + 1, profile_memory);
    d_powers += (taps.array().abs2() - d_powers) / d_profiled;
    d_noises += (std::min(error_share, 1.0F) * errors.array().abs2() - d_noises) / d_profiled;
}

/// By Wiener's rule. A tap is judged with its neighbours, since a path is wider than one.
void ShapeSmoother::shrink(const Range& places, Samples& taps)
{
    const Range both = places.within(d_places);
    const auto near = [&](std::int64_t place, const Eigen::ArrayXf& values) {
        const Eigen::Index at = place - d_places.first;
        return values[at < d_antennas ? at : at - d_antennas] + 2 * values[at] +
               values[at + d_antennas < values.size() ? at + d_antennas : at];
    };
    d_errors = taps;
    for (std::int64_t place = both.first; place < both.end; ++place) {
        const float noise = near(place, d_noises);
        const float power = near(place, d_powers);
        taps[place - places.first] *=
            power > noise_margin * noise ? 1 - noise_margin * noise / power : 0;
    }
    if (!(energy_of(taps) > energy_of(d_errors) / 4)) {
        taps = d_errors;
    }
}

Range ShapeSmoother::occupied(const Record::Segment& segment, float share) const
{
    const Range& delays = segment.fingers->delays();
    const float least = share * energy_of(segment.shape);
    Range found;
    for (std::int64_t delay = delays.first; delay < delays.end; ++delay) {
        const Range own = values_of({delay, delay + 1}, d_antennas);
        const float noise = d_places.has(own.first)
                                ? d_noises.segment(own.first - d_places.first, d_antennas).sum()
                                : 0;
        if (power_at(segment.shape, delay - delays.first, d_antennas) >
            least + path_noise_ratio * noise) {
            found = found.joined({delay, delay + 1});
        }
    }
    return found;
}

} // namespace gr::smccm
