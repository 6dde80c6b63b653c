// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels/kernels.h"

#include <array>
#include <cmath>

namespace gr::smccm {

/// Multiplies `count` samples by exp(j (phase_rad + n step_rad)).
inline void rotate(Sample* samples, int count, double phase_rad, double step_rad)
{
    // Four interleaved phasors keep the multiplications from waiting on each other.
    constexpr int lanes = 4;
    const Complex step = std::polar(1.0, step_rad);
    const Complex stride = times(times(step, step), times(step, step));
    std::array<Complex, lanes> phasors{std::polar(1.0, phase_rad)};
    for (int k = 1; k < lanes; ++k) {
        phasors[k] = times(phasors[k - 1], step);
    }
    int n = 0;
    for (; n + lanes <= count; n += lanes) {
        for (int k = 0; k < lanes; ++k) {
            samples[n + k] = times(samples[n + k], Sample(phasors[k]));
            phasors[k] = times(phasors[k], stride);
        }
    }
    for (int k = 0; n + k < count; ++k) {
        samples[n + k] = times(samples[n + k], Sample(phasors[k]));
    }
}

} // namespace gr::smccm
