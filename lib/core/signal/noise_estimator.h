// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algebra.h"

namespace gr::smccm {

/// The noise power per chip. It measures one block of windows in eight, and never allocates.
class NoiseEstimator
{
public:
    NoiseEstimator(int window_size, int block_windows);
    NoiseEstimator(const NoiseEstimator&) = delete;
    NoiseEstimator& operator=(const NoiseEstimator&) = delete;
    virtual ~NoiseEstimator() = default;

    /// Measures anew, and until then gives this.
    void reset(double power = 0);
    void observe(const Sample* window);

    double power() const { return d_power; }

private:
    virtual void add(const Vector& window) = 0;
    virtual double measure(int windows) = 0;
    virtual void clear() = 0;

    int d_block_windows;
    Vector d_window;
    int d_position = 0;
    double d_power = 0;
};

/// From the covariance's noise eigenvalues.
std::unique_ptr<NoiseEstimator> make_eigenvalue_noise_estimator(int window_size);

/// From the whole power of a chip: an upper limit, at O(M) a window.
std::unique_ptr<NoiseEstimator> make_chip_power_noise_estimator(int window_size);

} // namespace gr::smccm
