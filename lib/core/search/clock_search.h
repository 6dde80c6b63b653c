// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/algebra.h"

#include <vector>

namespace gr::smccm {

/// Adds up a correlator's powers over a dwell, along the line that each clock would draw through
/// its lags. The dwell comes in parts, within which no clock slides far.
class ClockSearch
{
public:
    /// Lags lie `lag_chips` apart, and wrap around.
    ClockSearch(int lags, double lag_chips, int symbols, int part_symbols, double most_slide_chips);

    int clocks() const { return length_of(d_slides_chips); }

    /// Room for one carrier's powers, with a column for each part.
    Eigen::ArrayXXf make_powers() const
    {
        return Eigen::ArrayXXf::Zero(d_lags + 2L * d_margin, d_shifts.rows());
    }
    float* lags_of(Eigen::ArrayXXf& powers, int part) const { return &powers(d_margin, part); }

    /// For each lag in the middle of the dwell, the best line's sum over so many times the mean.
    /// Where that is over 1 it writes the line's slide too.
    void
    find(Eigen::ArrayXXf& powers, float limit_ratio, float* strengths, float* slides_chips) const;

private:
    int d_lags;
    int d_margin;
    std::vector<float> d_slides_chips;
    Eigen::ArrayXXi d_shifts; // into the powers, by part and clock
};

} // namespace gr::smccm
