// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/code_space.h"
#include "interference.h"

namespace gr::smccm {

using Samples = Eigen::VectorXcf;

/// One user's waveforms and filters on the store's own samples. A channel has a tap for each
/// sample, and so holds the paths, the pulse and the fraction of a chip alike.
class Signatures
{
public:
    Signatures(const Code& code, const WindowLayout& layout, int samples_per_chip);

    int channel_samples() const { return d_rate * d_layout.paths; }
    int window_samples() const { return d_rate * d_layout.window_chips(); }

    /// For a carrier that turns so far each symbol. It forgets the interference.
    void tune(double rotation_rad);
    /// From now on filters null the interference, and channels are fitted around it. Windows open
    /// on this sample, or whole periods from it.
    void whiten(Interference& interference, std::int64_t sample, double symbol_energy);

    bool is_white() const { return d_metric.size() == 0; }

    void write_waveform(const Samples& channel, Samples& waveform) const;
    /// With a gain of 1 for that channel's waveform. While all is white, the waveform serves
    /// instead.
    void write_filter(const Samples& channel, const Samples& waveform, Samples& filter) const;
    /// The channel whose waveform is nearest to a window.
    void fit(const Samples& window, Samples& channel, Samples& scratch) const;
    /// The factor that brings `shape` nearest to `channel`.
    Sample factor(const Samples& shape, const Samples& channel, Samples& scratch) const;

private:
    const Sample* replica() const { return d_replica.data() + channel_samples() - 1; }

    const Code& d_code;
    WindowLayout d_layout;
    int d_rate;
    Samples
        d_replica; // a chip on each chip's first sample, with a channel's length of zeros around
    Samples d_conjugate_chips;

    // With C for the shifts of the code and P for the inverse covariance. While that is white,
    // the first two are empty and the last is (C^H C)^-1.
    Eigen::MatrixXcf d_filters;   // P C
    Eigen::MatrixXcf d_metric;    // C^H P C
    Eigen::MatrixXcf d_estimator; // (C^H P C)^-1 C^H P
};

/// a^H b
inline Sample inner(const Samples& a, const Samples& b)
{
    Sample sum;
    kernels().filter_windows(a.data(), length_of(a), b.data(), 0, 1, &sum);
    return sum;
}

inline float energy_of(const Samples& samples)
{
    return inner(samples, samples).real();
}

/// Eigen's own makes a misaligned load of the factor.
inline void scale(Samples& samples, Sample factor)
{
    for (Sample& sample : samples) {
        sample = times(factor, sample);
    }
}

/// y += factor * x
inline void add_scaled(Samples& y, Sample factor, const Samples& x)
{
    kernels().add_scaled(factor, x.data(), length_of(x), y.data());
}

} // namespace gr::smccm
