// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/fft.h"

namespace gr::smccm {

/// Whether most of the power in these samples is a user's: it repeats after a code period, but for
/// each symbol's phase.
bool repeats_like_user(
    const Sample* samples, int count, int antennas, double period_samples, double samples_per_chip);

/// Finds pulses that are too dense to leave a few chips in a row clean. By their sizes alone they
/// cannot be told from a few strong users, whose chips add and cancel. But they are regular, so
/// their power has a spectral line. Only making one allocates.
class PulseTrainDetector
{
public:
    PulseTrainDetector(std::vector<double> periods_samples, double samples_per_chip, int antennas);

    void add(const Sample* samples, int count);

    /// The share of samples that a train in the last two frames may fill. It is 0 without one.
    float most_duty() const { return d_most_duty; }
    /// It knows nothing before it has seen so many.
    int first_samples() const { return 2 * length_of(d_frame) / d_antennas; }

private:
    void finish_frame();

    std::vector<double> d_periods_samples;
    double d_samples_per_chip;
    int d_antennas;
    int d_bin_samples;
    std::vector<Sample> d_frame;
    int d_filled = 0;
    Fft d_fft;
    Eigen::ArrayXf d_last_lines;
    float d_most_duty = 0;
};

} // namespace gr::smccm
