// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels/kernels.h"

#include <cmath>

namespace gr::smccm {

/// Multiplies `count` samples by exp(j (phase_rad + n step_rad)).
inline void rotate(Sample* samples, int count, double phase_rad, double step_rad)
{
    kernels().turn(std::polar(1.0, phase_rad), std::polar(1.0, step_rad), count, samples);
}

} // namespace gr::smccm
