// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/algebra.h"

namespace gr::smccm {

/// How many of the smallest of a covariance's rising eigenvalues are noise: as many as fit the
/// Marchenko-Pastur spread for that number of windows.
int noise_dimensions(const Eigen::VectorXd& eigenvalues, double windows);

/// The noise power per chip, from the covariance's noise eigenvalues. It measures one block of
/// windows in eight. For a long code it takes the whole chip power, which is an upper limit.
class NoiseEstimator
{
public:
    NoiseEstimator(int window_chips, bool long_code);

    /// Measures anew, and until then gives this.
    void reset(double power = 0);
    void observe(const Sample* window);

    double power() const { return d_power; }

private:
    void finish_block();

    int d_block_windows;
    Vector d_window;
    Matrix d_sum;
    double d_energy = 0;
    int d_position = 0;
    double d_power = 0;
    HermitianSolver d_solver;
};

} // namespace gr::smccm
