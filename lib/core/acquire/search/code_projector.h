// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/code_space.h"

namespace gr::smccm {

/// Looks at matrices over a window through one code's shifts C at one carrier offset, in single
/// precision and for a group of cells at once.
class CodeProjector
{
public:
    CodeProjector(const Code& code, int paths, double cycles_per_symbol);

    /// For each pair, the largest s^H numerator s / s^H denominator s over the signatures s that
    /// the code can have. With no numerators, they are the identity.
    std::vector<float> largest_ratios(const std::vector<Eigen::MatrixXcf>& numerators,
                                      const std::vector<Eigen::MatrixXcf>& denominators) const;

    const CodeSpace& space() const { return d_space; }
    double cycles_per_symbol() const { return d_cycles_per_symbol; }

private:
    void project(const Eigen::MatrixXcf& matrix, Eigen::MatrixXcf& mapped, float* cell) const;

    CodeSpace d_space;
    double d_cycles_per_symbol;
    Eigen::VectorXcf d_chips;
    std::vector<float> d_identities; // a group of C^H C
};

} // namespace gr::smccm
