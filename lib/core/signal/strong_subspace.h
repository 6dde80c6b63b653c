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
/// Marchenko-Pastur spread for that number of windows, or lie under the least signal. For the Gram
/// matrix of a few long windows, give the number of their dimensions.
int noise_dimensions(const Eigen::Ref<const Eigen::VectorXd>& eigenvalues,
                     double windows,
                     double least_signal = 0);

/// Whether a blind start lacks the three or more windows that it needs for each dimension that
/// strong users fill. With two and a half, crowds of 24 users gave wrong symbols.
inline bool is_crowded(int strong_rank, int windows)
{
    return 10 * strong_rank > 3 * windows;
}

/// Brings whatever stands out in a block of windows, one a column, down to the edge of the noise.
/// Each user keeps its signature, and its course in time. The noise has so many dimensions in each
/// window. Returns the rank of what stood out, or 0 if that has less power than the noise: the
/// spreading gain is then enough.
int level_strong_users(Eigen::Ref<Block> windows, double dimensions);

} // namespace gr::smccm
