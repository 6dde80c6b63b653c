// SPDX-License-Identifier: GPL-3.0-or-later
#include "inverse_covariance.h"

#include <utility>

namespace gr::smccm {

InverseCovariance::InverseCovariance(int size)
    : d_unscaled(Matrix::Identity(size, size)),
      d_direction(size),
      d_dither(1e-3 * std::sqrt(size)),
      d_owed_direction(size)
{
}

void InverseCovariance::reset(const Matrix& inverse, double scale)
{
    d_unscaled = inverse;
    d_scale = scale;
    d_dither_chip = d_additions = 0;
    d_owed_weight = 0;
    d_is_half = false;
}

void InverseCovariance::reset_to_identity()
{
    d_unscaled.setIdentity();
    d_scale = 1;
    d_dither_chip = d_additions = 0;
    d_owed_weight = 0;
    d_is_half = false;
}

double InverseCovariance::project(Vector& window)
{
    window[d_dither_chip] += d_dither;
    d_dither_chip = d_dither_chip + 1 < window.size() ? d_dither_chip + 1 : 0;
    if (d_owed_weight != 0) {
        d_owed_direction.swap(d_direction);
        kernels().update_and_multiply(d_unscaled.data(), length_of(window), d_owed_direction.data(),
                                      std::exchange(d_owed_weight, 0), window.data(), d_scale,
                                      d_direction.data());
        d_is_half = true;
    } else {
        multiply(window, d_direction);
    }
    d_quadratic_form = dot(window, d_direction).real();
    return d_quadratic_form;
}

double InverseCovariance::add(double weight)
{
    const double shrinkage = add_later(weight);
    unscaled();
    return shrinkage;
}

const Matrix& InverseCovariance::unscaled()
{
    if (d_is_half) {
        for (Eigen::Index c = hermitian_tile; c < d_unscaled.cols(); ++c) {
            const Eigen::Index above = c / hermitian_tile * hermitian_tile;
            d_unscaled.col(c).head(above) = d_unscaled.row(c).head(above).adjoint();
        }
        d_is_half = false;
    }
    if (d_owed_weight != 0) {
        add_outer(d_unscaled, d_direction.data(), d_direction.data(),
                  std::exchange(d_owed_weight, 0));
    }
    return d_unscaled;
}

double InverseCovariance::add_later(double weight)
{
    const double shrinkage = weight / (1 + weight * d_quadratic_form);
    d_owed_weight = -shrinkage / d_scale;
    if (d_unscaled.rows() % hermitian_tile != 0) {
        unscaled();
    }
    // Forgetting magnifies the asymmetric part of rounding errors by as much as d_scale has grown.
    if (++d_additions >= 1024 || d_scale > 1e3) {
        restore_symmetry();
    }
    return shrinkage;
}

void InverseCovariance::multiply(const CodeSpace& space, Matrix& product)
{
    // Each column of C is the one before, moved down.
    kernels().combine_real(space.unit_chips().data(), space.period_chips(), unscaled().data(),
                           space.window_size() * space.layout().antennas, length_of(product),
                           product.data());
    product *= d_scale;
}

void InverseCovariance::restore_symmetry()
{
    unscaled();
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
