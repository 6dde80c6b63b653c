// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks.h"

/// A few strong users fill a few dimensions, however long the code. These find them in the Gram
/// matrix of the windows, and take no rank from their caller.
namespace gr::smccm {

/// The largest eigenvalue that white noise gives so many windows, over the mean of those.
inline double noise_edge_ratio(double windows, double dimensions)
{
    const double root = 1 + std::sqrt(windows / dimensions);
    return root * root;
}

/// How many of the smallest of a covariance's rising eigenvalues are noise: as many as fit the
/// Marchenko-Pastur spread for that number of windows.
int noise_dimensions(const Eigen::VectorXd& eigenvalues, double windows);

struct StrongRank
{
    int rank;
    double noise; ///< the mean of the other eigenvalues
    double edge;  ///< the largest of them
};

/// The same for the Gram matrix of windows that have so many dimensions.
StrongRank strong_rank(const Eigen::VectorXd& eigenvalues, double dimensions);

/// Brings whatever stands out in a block of windows, one a column, down to the edge of the noise.
/// Each user keeps its signature, and its course in time. Returns the rank of what stood out.
int level_strong_users(Eigen::Ref<Block> windows, double noise_dimensions);

} // namespace gr::smccm
