// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "record.h"

namespace gr::smccm {

/// Estimates the shape of each segment's channel, which holds the echoes, their fading and the
/// slide of the clock. It averages what the segments on both sides measured, as widely as has
/// lately predicted best, and shrinks each tap by the power that it has held.
class ShapeSmoother
{
public:
    /// Segments on each side
    static constexpr std::array<int, 5> widths{1, 2, 4, 8, 16};

    explicit ShapeSmoother(int antennas) : d_antennas(antennas) {}

    /// Writes taps for the segment's fingers. False if nothing has been measured near it.
    bool estimate(const Record& record, std::int64_t number, Samples& taps);

    /// The taps' powers and noises are learnt anew from the next estimates.
    void forget_profile() { d_profiled = 0; }

    /// That predicts best between neighbours; the least until it has seen enough to tell.
    int width() const;
    /// Whether the shape moves so fast that each new segment needs its own.
    bool is_moving() const;

    /// The delays that hold at least this share of a segment's shape, and more than noise.
    Range occupied(const Record::Segment& segment, float share) const;

private:
    void slide_profile(const Record& record, std::int64_t number);
    void follow_profile(const Range& places,
                        const Samples& taps,
                        const Samples& errors,
                        float error_share);
    void shrink(const Range& places, Samples& taps);

    int d_antennas;

    // For segments that lack later neighbours, and for those that have some
    std::array<std::array<float, widths.size()>, 2> d_costs{};
    std::array<std::size_t, 2> d_choices{2, 2};

    std::array<Samples, widths.size()> d_sums;
    Samples d_errors;

    std::int64_t d_profile_number = 0; // the segment that its delays hold for
    double d_unslid_samples = 0;
    Range d_places;          // of its taps
    Eigen::ArrayXf d_powers; // of each tap's estimate
    Eigen::ArrayXf d_noises; // the part of that which is its error
    float d_profiled = 0;
};

} // namespace gr::smccm
