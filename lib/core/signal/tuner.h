// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algebra.h"
#include "oscillator.h"

#include <deque>

namespace gr::smccm {

/// Moves a frequency to zero. A change takes effect at a given sample, without a jump in phase.
class Tuner
{
public:
    explicit Tuner(double cycles_per_sample) : d_cycles_per_sample(cycles_per_sample) {}

    /// Samples count from the first of the stream, and must not go back.
    void tune_at(std::uint64_t sample, double cycles_per_sample)
    {
        if (!d_changes.empty() && d_changes.back().first == sample) {
            d_changes.pop_back();
        }
        d_changes.emplace_back(sample, cycles_per_sample);
    }

    void run(Sample* samples, std::size_t count)
    {
        for (const std::uint64_t end = d_samples + count; d_samples < end;) {
            for (; !d_changes.empty() && d_changes.front().first <= d_samples;
                 d_changes.pop_front()) {
                d_cycles_per_sample = d_changes.front().second;
            }
            const auto length = static_cast<int>(
                (d_changes.empty() ? end : std::min(end, d_changes.front().first)) - d_samples);
            const double step_rad = -two_pi * d_cycles_per_sample;
            if (step_rad != 0 || d_phase_rad != 0) {
                rotate(samples, length, d_phase_rad, step_rad);
                d_phase_rad = std::remainder(d_phase_rad + length * step_rad, two_pi);
            }
            samples += length;
            d_samples += length;
        }
    }

private:
    double d_cycles_per_sample;
    double d_phase_rad = 0;
    std::uint64_t d_samples = 0;
    std::deque<std::pair<std::uint64_t, double>> d_changes;
};

} // namespace gr::smccm
