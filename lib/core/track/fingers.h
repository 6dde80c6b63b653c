// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/whitener.h"
#include "plan.h"

namespace gr::smccm {

/// A bank of RAKE fingers, one for each antenna and stored sample of delay, so that a channel's
/// taps hold the paths, the pulse and the fraction of a chip alike. With C for the shifts of the
/// code, the bank is P C, where P undoes the colour of the noise and weighs the interference down.
class Fingers
{
public:
    /// For noise alone, and a carrier that turns so far each symbol. `delays` are in samples. It
    /// keeps the reference.
    Fingers(const Plan& plan, const Range& delays, double rotation_rad);

    /// The same fingers, whitened against windows that have passed the plan's equalizer.
    Fingers(const Fingers& white, const Whitener& interference);

    /// The same fingers, less what a few samples of a window tell of the interference in each.
    /// `nulls` has a row for each finger, and a column for each of those samples.
    Fingers(const Fingers& white, std::vector<Eigen::Index> samples, Block nulls);

    const Range& delays() const { return d_delays; }
    int count() const { return length_of(d_delays) * d_plan.antennas; }
    /// A window opens at the first delay.
    int window_samples() const
    {
        return d_plan.samples_per_chip * (d_plan.period_chips - 1) + length_of(d_delays);
    }
    /// Its values, of all antennas
    int window_size() const { return window_samples() * d_plan.antennas; }
    /// How far the equalizer, run twice, spreads a sample to either side
    int spread_samples() const { return 2 * d_plan.equalizer.reach(); }
    double rotation_rad() const { return d_rotation_rad; }
    bool is_white() const { return d_whitened.size() == 0 && d_nulls.size() == 0; }

    /// waveform = C taps
    void spread(const Samples& taps, Samples& waveform) const;

    /// The taps whose waveform is nearest to a window, with the interference weighed down.
    void estimate(const Samples& window, Samples& taps) const;

    /// filter = P C taps, which has the least variance for their waveform
    void whiten(const Samples& taps, const Samples& waveform, Samples& filter) const;

private:
    Block equalized_gram() const;
    void invert_gram(const Block& equalized, const Block& whitened);
    void correlate(const Sample* window, int antennas, Sample* fingers) const;
    const Sample* replica() const { return d_replica.data() + d_delays.size() - 1; }

    const Plan& d_plan;
    Range d_delays;
    double d_rotation_rad;
    Samples d_conjugate_chips;
    Samples
        d_replica;    // a chip on each chip's first sample, with a channel's length of zeros around
    Block d_whitened; // P C, or else:
    std::vector<Eigen::Index> d_samples;
    Block d_nulls;
    Block d_estimator; // (C^H P C)^-1, for one antenna
};

} // namespace gr::smccm
