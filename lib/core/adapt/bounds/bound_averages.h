// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels/kernels.h"

#include <gnuradio/smccm/core/despreader_settings.h>

#include <algorithm>
#include <cmath>

namespace gr::smccm {

/// The averages behind the paper's PDB and PIDB, for a wanted user of amplitude 1.
struct BoundAverages
{
    double amplitude = 1;
    double interference_power = 0;
    double pdb = 0;
    double pidb = 0;

    void start(double bound) { *this = {1, 0, bound, bound}; }

    /// `noise_power` is at the filter's output: ||w||^2 sigma^2.
    void update(Complex rake, Complex decision, double noise_power, const DespreaderSettings& s)
    {
        // One wild sample must not stop the updates for hundreds of symbols.
        constexpr double wildest_power = 1e4;
        if (power_of(rake) < wildest_power) {
            amplitude += s.beta * (times(rake, std::conj(decision)).real() - amplitude);
            interference_power +=
                s.beta * (power_of(rake - amplitude * decision) - interference_power);
        }
        const double noise_term = std::sqrt(s.alpha * noise_power);
        pdb += s.beta * (noise_term - pdb);
        pidb += s.beta * (std::sqrt(s.tau) * interference_power + noise_term - pidb);
    }
};

} // namespace gr::smccm
