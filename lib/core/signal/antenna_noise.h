// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algebra.h"

namespace gr::smccm {

/// The covariance between the antennas of all that does not repeat with the code: their own noise,
/// and broadband jammers. A user fills a dimension or two of a window, and noise all that its
/// direction has. So the inverse of the windows' covariance, averaged over the chips, hardly shows
/// the users.
class AntennaNoise
{
public:
    /// Noise that is unequal by less than this, beyond chance, costs at most 0.5 dB.
    static constexpr double unequal_ratio = 2;

    /// One window a column, a code period apart, with the antennas side by side
    AntennaNoise(const Matrix& windows, int antennas);

    /// The directions that hold anything. A dead antenna, or a copy of another, takes one away.
    int live_directions() const { return static_cast<int>(d_live.cols()); }
    /// The projector onto the others
    Matrix dead_projector() const;

    double least_power() const { return d_powers[0]; }
    /// Its power in each live direction after this mixing of the antennas, rising
    Eigen::VectorXd powers_after(const Matrix& mixing) const;
    /// The ratio of the largest of those to the smallest that chance gives to white noise
    double chance_ratio() const { return d_chance_ratio; }

    /// The Hermitian mixing that leaves white noise of this power, and the way back.
    Matrix whitening(double power) const { return root(power, -0.5); }
    Matrix colouring(double power) const { return root(power, 0.5); }

private:
    Matrix root(double power, double exponent) const;

    Matrix d_live; // the noise's eigenvectors
    Eigen::VectorXd d_powers;
    double d_chance_ratio = INFINITY;
};

} // namespace gr::smccm
