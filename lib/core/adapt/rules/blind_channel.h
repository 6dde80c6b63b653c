// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "inverse_covariance.h"
#include "update_rule.h"

namespace gr::smccm {

/// The paper's P together with P C, from which it estimates the channel: the eigenvector of
/// C^H P C with the smallest eigenvalue.
class BlindChannel
{
public:
    BlindChannel(const CodeSpace& space, ChannelMethod method);

    void start(const WindowStatistics& statistics, double scale);

    double project(Vector& window) { return d_inverse.project(window); }
    const Vector& direction() const { return d_inverse.direction(); }
    double trace() { return d_inverse.trace(); }

    /// R = forgetting (R + weight r r^H), for the window last projected.
    void add(const Vector& window, double weight, double forgetting);

    /// One step of the method from the given channel, whose phase is kept.
    PathVector improve(PathVector channel);

    /// P C
    const Matrix& whitened_shifts() const { return d_whitened_shifts; }

private:
    PathVector from_noise_subspace(const PathVector& channel);

    const CodeSpace& d_space;
    ChannelMethod d_method;
    InverseCovariance d_inverse;
    Matrix d_whitened_shifts;
    Matrix d_upsilon;
    int d_updates = 0;
    double d_windows = 0; // the effective number in R

    HermitianSolver d_covariance_solver;
    HermitianSolver d_channel_solver;
    Eigen::VectorXd d_covariance_values;
};

} // namespace gr::smccm
