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
    /// Each row of `pulses` makes a path from some vectors, and the rows are even in number. These
    /// are their Gram matrix, and their inner products with the one to explain, with a column for
    /// each antenna. It keeps the first reference.
    PathSelection(const Eigen::MatrixXf& pulses,
                  Block gram,
                  const Block& correlations,
                  int most_paths);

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
    void combine_pulses(int delays, Eigen::Index part);
    void to_atoms(const Sample* products, Samples& atoms);
    void clear();
    void measure_powers(const Sample* values);
    const Samples& column_of(Eigen::Index atom);
    void take(int path);
    void take_atom(Eigen::Index atom);

    // An atom is a path on one antenna.
    const Eigen::MatrixXf& d_pulses;
    Eigen::Index d_antennas;
    Block d_gram;
    Eigen::ArrayXf d_energies;
    Samples d_given;
    Samples d_correlations; // with what is still unexplained
    Eigen::ArrayXf d_spare; // each atom's energy outside the chosen ones
    Block d_factor;         // Cholesky's, with a column for each chosen atom
    std::vector<std::pair<Eigen::Index, Samples>> d_columns; // of their Gram matrix, by atom
    Samples d_terms;
    Samples d_column;
    Eigen::ArrayXf d_powers;
    Eigen::VectorXf d_real_weights;
    Eigen::ArrayX2f d_parts; // real and imaginary, of each path
    std::vector<Sample> d_weights;
    std::vector<Eigen::Index> d_atoms;
    std::vector<int> d_paths;
};

} // namespace gr::smccm
