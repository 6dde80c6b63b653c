// SPDX-License-Identifier: GPL-3.0-or-later
#include "inverse_covariance.h"

namespace gr::smccm {

InverseCovariance::InverseCovariance(int size)
    : d_unscaled(Matrix::Identity(size, size)), d_direction(size), d_dither(1e-3 * std::sqrt(size))
{
}

void InverseCovariance::reset(const Matrix& inverse, double scale)
{
    d_unscaled = inverse;
    d_scale = scale;
    d_dither_chip = d_additions = 0;
}

void InverseCovariance::reset_to_identity()
{
    d_unscaled.setIdentity();
    d_scale = 1;
    d_dither_chip = d_additions = 0;
}

double InverseCovariance::project(Vector& window)
{
    window[d_dither_chip] += d_dither;
    d_dither_chip = d_dither_chip + 1 < window.size() ? d_dither_chip + 1 : 0;
    smccm::multiply(d_unscaled, window.data(), d_direction.data(), d_scale);
    d_quadratic_form = dot(window, d_direction).real();
    return d_quadratic_form;
}

double InverseCovariance::add(double weight)
{
    const double shrinkage = weight / (1 + weight * d_quadratic_form);
    add_outer(d_unscaled, d_direction.data(), d_direction.data(), -shrinkage / d_scale);
    // Forgetting magnifies the asymmetric part of rounding errors by as much as d_scale has grown.
    if (++d_additions >= 1024 || d_scale > 1e3) {
        restore_symmetry();
    }
    return shrinkage;
}

void InverseCovariance::multiply(const Matrix& right, Matrix& product) const
{
    smccm::multiply(d_unscaled, right, product, d_scale);
}

void InverseCovariance::restore_symmetry()
{
    for (Eigen::Index c = 0; c < d_unscaled.cols(); ++c) {
        for (Eigen::Index r = c; r < d_unscaled.rows(); ++r) {
            const Complex mean = (d_unscaled(r, c) + std::conj(d_unscaled(c, r))) * (d_scale / 2);
            d_unscaled(r, c) = mean;
            d_unscaled(c, r) = std::conj(mean);
        }
    }
    d_scale = 1;
    d_additions = 0;
}

} // namespace gr::smccm
