// SPDX-License-Identifier: GPL-3.0-or-later
#include "fading_meter.h"

namespace gr::smccm {
namespace {

/// It compares segments that lie so far apart, and remembers so many pairs of them.
constexpr int apart_segments = 2;
constexpr float most_pairs = 64;
constexpr float fewest_pairs = 4;

// These are empirical. Too little fading ends locks in benchmarks/fading.py, and too much joins
// bursts in bursts.py.

/// A change is the square of that in the log level, and this much of that in the shape.
constexpr float shape_weight = 0.8F;
/// Noise causes this share of the two misfits, and a steady channel stays under the second.
constexpr float noise_share = 0.2F;
constexpr float steady_variance = 0.01F;
/// So that a pause is no fading, a change counts for at most the first, plus so many times the
/// usual; and not at all if just one of the two has a misfit over the third, or either
/// over twice that.
constexpr float most_new_variance = 0.06F;
constexpr float most_growth = 4;
constexpr float poor_misfit = 0.15F;
/// Few pairs may have missed the worst. With so many, the variance is doubled.
constexpr float doubtful_pairs = 8;

} // namespace

void FadingMeter::follow(const Record& record, std::int64_t end)
{
    for (; d_next < end; ++d_next) {
        if (d_next - apart_segments >= Record::segment_of(record.on.first)) {
            add(record, d_next);
        }
    }
}

void FadingMeter::add(const Record& record, std::int64_t number)
{
    const Record::Segment& now = record[number];
    const Record::Segment& before = record[number - apart_segments];
    d_taps.setZero(now.shape.size());
    record.add_slid(1, before.shape, number - apart_segments, number, now.fingers->delays(),
                    d_taps);
    const float rise = std::log(now.level / before.level);
    const float moved = std::max(unlikeness(d_taps, now.shape), 0.0F);
    const float change = rise * rise + shape_weight * moved;
    const auto [least, most] = std::minmax(now.misfit, before.misfit);
    if (std::isfinite(change) && !now.has_step && !before.has_step &&
        most < std::clamp(2 * least, poor_misfit, 2 * poor_misfit)) {
        const float from_noise = noise_share * (least + most);
        const float limit =
            most_new_variance + most_growth * std::max(d_variance, 0.0F) + 3 * from_noise;
        d_pairs = std::min(d_pairs + 1, most_pairs);
        d_variance +=
            (std::min(change, limit) - from_noise - d_variance) / std::max(d_pairs, fewest_pairs);
    }
}

float FadingMeter::share_each_symbol() const
{
    const float variance =
        std::max(d_variance - steady_variance, 0.0F) * (1 + doubtful_pairs / (d_pairs + 1));
    return std::sqrt(variance) / (apart_segments * segment_symbols);
}

} // namespace gr::smccm
