// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_smoother.h"

namespace gr::smccm {
namespace {

/// The gain is expected to move by a tenth, or 6 degrees, from one segment to the next.
constexpr float neighbour_precision = 100;

constexpr float remembered_fits = 48;
constexpr int rotation_half_width = 3;

} // namespace

bool ChannelSmoother::smooth(const Segments& segments,
                             std::int64_t number,
                             const Signatures& signatures,
                             Samples& channel)
{
    const Segment& own = segments[number];
    const auto is_measured = [&](std::int64_t other) {
        return segments.has(other) && segments[other].precision > 0;
    };
    const auto best =
        std::min_element(d_losses.rbegin(), d_losses.rend()).base() - 1 - d_losses.begin();
    d_sum.setZero(own.channel.size());
    int distance = 1;
    for (int width = 0; width < length_of(half_widths); ++width) {
        for (; distance <= half_widths.at(width); ++distance) {
            for (const std::int64_t other : {number - distance, number + distance}) {
                if (is_measured(other)) {
                    const Complex turn = inner(segments[other].channel, own.channel);
                    add_scaled(d_sum,
                               Sample(turn * (segments[other].precision /
                                              std::sqrt(power_of(turn) + 1e-300))),
                               segments[other].measured);
                }
            }
        }
        if (width == best) {
            channel = d_sum;
        }
        if (own.precision > 0) {
            const double likeness = power_of(Complex(inner(d_sum, own.measured))) /
                                    (1.0 * energy_of(d_sum) * energy_of(own.measured) + 1e-300);
            d_losses.at(width) +=
                (own.precision * static_cast<float>(1 - likeness) - d_losses.at(width)) /
                remembered_fits;
        }
    }

    float precision = own.precision;
    d_target.setZero(own.channel.size());
    if (own.precision > 0) {
        add_scaled(channel, own.precision, own.measured);
        add_scaled(d_target, own.precision, own.measured);
    }
    for (const int side : {-1, 1}) {
        if (is_measured(number + side)) {
            const Segment& next = segments[number + side];
            const double turn_rad =
                -side * segments.symbols_each() * (own.rotation_rad + next.rotation_rad) / 2;
            add_scaled(d_target, Sample(std::polar<double>(neighbour_precision, turn_rad)),
                       next.channel);
            precision += neighbour_precision;
        }
    }
    if (precision == 0) {
        return false;
    }
    const Sample factor = signatures.factor(channel, d_target, d_scratch) / precision;
    scale(channel, factor);
    return std::isnormal(energy_of(channel));
}

double ChannelSmoother::rotation_rad(const Segments& segments, std::int64_t number)
{
    Complex turns = 0;
    for (std::int64_t later = std::max(segments.first, number - rotation_half_width) + 1;
         later <= std::min(segments.end - 1, number + rotation_half_width); ++later) {
        const float precision = std::min(segments[later - 1].precision, segments[later].precision);
        if (precision > 0) {
            turns += Complex(inner(segments[later - 1].measured, segments[later].measured)) *
                     static_cast<double>(precision);
        }
    }
    const double known_rad = segments[number].rotation_rad;
    const int symbols = segments.symbols_each();
    return turns == 0.0
               ? known_rad
               : known_rad +
                     std::remainder(std::arg(turns) - symbols * known_rad, two_pi) / symbols;
}

} // namespace gr::smccm
