// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/blocks.h"

#include <vector>

namespace gr::smccm {

/// Explains a vector by one path after another, each time with the one that adds most (orthogonal
/// least squares). A path has a gain of its own on each antenna.
class PathSelection
{
public:
    /// Each row of `pulses` makes a path from some vectors. These are their Gram matrix, and their
    /// inner products with the one to explain, with a column for each antenna. It keeps the first
    /// reference.
    PathSelection(const Block& pulses, const Block& gram, const Block& correlations);

    /// False if none is left.
    bool add_path();
    /// Chooses each path again, given the others. The first of two close ones is found between
    /// them.
    void revise();

    const std::vector<int>& paths() const { return d_paths; }
    /// The energy that they explain
    double explained() const;
    /// The weights of the vectors that explain it
    Samples taps() const;

private:
    void clear();
    void take(int path);
    void take_atom(Eigen::Index atom);

    // An atom is a path on one antenna.
    const Block& d_pulses;
    Eigen::Index d_antennas;
    Block d_overlaps;              // of each atom with those vectors
    std::vector<Vector> d_columns; // of the atoms' Gram matrix; empty until needed
    Eigen::VectorXd d_energies;
    Samples d_given;
    Vector d_correlations;   // with what is still unexplained
    Eigen::VectorXd d_spare; // each atom's energy outside the chosen ones
    std::vector<Vector> d_factor;
    std::vector<Complex> d_weights;
    std::vector<Eigen::Index> d_atoms;
    std::vector<int> d_paths;
};

} // namespace gr::smccm
