// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "antenna_noise.h"

namespace gr::smccm {

/// The Hermitian mixing of the antennas that a despreader works behind, so that their noise is
/// equal and independent. It begins as none.
class AntennaMixing
{
public:
    explicit AntennaMixing(int antennas)
        : d_forward(Matrix::Identity(antennas, antennas)), d_backward(d_forward)
    {
    }

    /// This one if it still serves these windows, and otherwise one that does.
    AntennaMixing for_windows(const Matrix& windows) const
    {
        AntennaMixing mixing = *this;
        if (d_forward.rows() == 1) {
            return mixing;
        }
        const AntennaNoise noise(windows, static_cast<int>(d_forward.rows()));
        if (noise.live_directions() == 0) {
            return mixing;
        }
        const Eigen::VectorXd powers = noise.powers_after(d_forward);
        if (powers.maxCoeff() >
            AntennaNoise::unequal_ratio * noise.chance_ratio() * powers.minCoeff()) {
            mixing.d_forward = noise.whitening(noise.least_power());
            mixing.d_backward = noise.colouring(noise.least_power());
            mixing.d_is_none = false;
        }
        return mixing;
    }

    bool is_none() const { return d_is_none; }

    /// From the antennas' windows or channel to the mixed ones. It also takes taps the other way.
    template <typename Values>
    void mix(Values& values) const
    {
        apply(d_forward, values.data(), values.size());
    }
    template <typename Values>
    void unmix(Values& values) const
    {
        apply(d_backward, values.data(), values.size());
    }
    Matrix mixed(Matrix windows) const
    {
        mix(windows);
        return windows;
    }

private:
    void apply(const Matrix& matrix, Complex* values, Eigen::Index count) const
    {
        std::array<Complex, limits::antennas> instant;
        for (Eigen::Index first = 0; first < count && !d_is_none; first += matrix.rows()) {
            std::copy_n(values + first, matrix.rows(), instant.begin());
            multiply(matrix, instant.data(), values + first);
        }
    }

    Matrix d_forward;
    Matrix d_backward;
    bool d_is_none = true;
};

} // namespace gr::smccm
