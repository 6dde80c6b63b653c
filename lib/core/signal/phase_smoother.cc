// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_smoother.h"

#include <algorithm>

namespace gr::smccm {

PhaseSmoother::PhaseSmoother(int capacity)
{
    d_sums.reserve(capacity + 1);
    d_moments.reserve(capacity + 1);
}

void PhaseSmoother::load(const double* phases_rad, int count)
{
    d_origin_rad = phases_rad[0];
    d_sums.assign(count + 1, 0);
    d_moments.assign(count + 1, 0);
    for (int i = 0; i < count; ++i) {
        d_sums[i + 1] = d_sums[i] + (phases_rad[i] - d_origin_rad);
        d_moments[i + 1] = d_moments[i] + i * (phases_rad[i] - d_origin_rad);
    }
}

double PhaseSmoother::estimate(int index, int half_width) const
{
    const int count = static_cast<int>(d_sums.size()) - 1;
    const double own = d_sums[index + 1] - d_sums[index];
    if (index >= half_width && index + half_width < count) {
        const double sum = d_sums[index + half_width + 1] - d_sums[index - half_width] - own;
        return d_origin_rad + sum / (2 * half_width);
    }
    // Near an end the span slides inwards, and the line's slope counts.
    const int span = std::min(count, 2 * std::max(half_width, 2) + 1);
    const int first = std::clamp(index - span / 2, 0, count - span);
    const double sum = d_sums[first + span] - d_sums[first];
    const double middle = first + (span - 1) / 2.0;
    const double spread = span * (span * span - 1.0) / 12;
    const double slope = (d_moments[first + span] - d_moments[first] - middle * sum) / spread;
    const double leverage = 1.0 / span + (index - middle) * (index - middle) / spread;
    return d_origin_rad + (sum / span + slope * (index - middle) - leverage * own) / (1 - leverage);
}

double PhaseSmoother::error_energy(int first, int end, int half_width) const
{
    double energy = 0;
    for (int i = first; i < end; ++i) {
        const double error = d_origin_rad + d_sums[i + 1] - d_sums[i] - estimate(i, half_width);
        energy += error * error;
    }
    return energy;
}

void PhaseFollower::run(const Complex* outputs,
                        int count,
                        const Constellation& constellation,
                        double phase_rad,
                        double rotation_rad,
                        double* phases_rad) const
{
    for (int i = 0; i < count; ++i) {
        phases_rad[i] = measured_phase(outputs[i], phase_rad, constellation);
        const double error_rad = phases_rad[i] - phase_rad;
        rotation_rad += frequency_gain * error_rad;
        phase_rad += phase_gain * error_rad + rotation_rad;
    }
}

} // namespace gr::smccm
