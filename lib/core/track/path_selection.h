// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/blocks.h"

#include <vector>

namespace gr::smccm {

/// Explains a vector by one path after another, each time with the one that adds most (orthogonal
/// least squares).
class PathSelection
{
public:
    /// The paths' Gram matrix, and their inner products with the vector. It keeps the references.
    PathSelection(const Block& gram, const Samples& correlations);

    /// False if none is left.
    bool add_path();
    /// Chooses each path again, given the others. The first of two close ones is found between
    /// them.
    void revise();

    const std::vector<int>& paths() const { return d_paths; }
    /// The energy that they explain
    double explained() const;
    /// Their least-squares gains
    Vector gains() const;

private:
    void clear();
    void take(int path);

    const Block& d_gram;
    const Samples& d_given;
    Vector d_correlations;   // with what is still unexplained
    Eigen::VectorXd d_spare; // each path's energy outside the chosen ones
    std::vector<Vector> d_factor;
    std::vector<Complex> d_weights;
    std::vector<int> d_paths;
};

} // namespace gr::smccm
