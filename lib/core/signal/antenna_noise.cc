// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_noise.h"

namespace gr::smccm {
namespace {

/// Of the loudest direction. Rounding to single precision leaves 40 dB less.
constexpr double dead_share = 1e-10;
/// Of a direction's whole power: the least noise that is believed.
constexpr double least_noise_share = 1e-6;

/// A window is taken in parts with at most so many dimensions, and the second for each window.
constexpr Eigen::Index most_part_size = 128;
constexpr double part_size_per_window = 2.0 / 3;
/// No more parts are needed after so many degrees of freedom for each antenna.
constexpr double enough_freedom = 256;

Matrix congruent(const Matrix& outer, const Matrix& inner)
{
    return projected(inner, outer.adjoint());
}

} // namespace

AntennaNoise::AntennaNoise(const Matrix& windows, int antennas) : d_live(antennas, 0)
{
    const EigenPairs all = eigen_pairs(covariance_of(
        Eigen::Map<const Matrix>(windows.data(), antennas, windows.size() / antennas)));
    if (!is_usable_power(all.values.maxCoeff())) {
        return;
    }
    const Eigen::Index live = (all.values.array() > dead_share * all.values.maxCoeff()).count();
    const Vector sizes = all.values.tail(live).cwiseSqrt();
    const Matrix levelling =
        (all.vectors.rightCols(live) * sizes.cwiseInverse().asDiagonal()).adjoint();

    const Eigen::Index count = windows.cols();
    const Eigen::Index chips = windows.rows() / antennas;
    const Eigen::Index size =
        std::min(most_part_size,
                 static_cast<Eigen::Index>(part_size_per_window * static_cast<double>(count)));
    const Eigen::Index part_chips = std::min(size / live, chips);
    Matrix precision = Matrix::Zero(live, live);
    double freedom = 0;
    double blocks = 0;
    Matrix part(part_chips * live, count);
    for (Eigen::Index first = 0; part_chips > 0 && first + part_chips <= chips &&
                                 freedom < enough_freedom * static_cast<double>(live);
         first += part_chips) {
        for (Eigen::Index window = 0; window < count; ++window) {
            for (Eigen::Index chip = 0; chip < part_chips; ++chip) {
                multiply(levelling, &windows((first + chip) * antennas, window),
                         &part(chip * live, window));
            }
        }
        const Matrix inverse = loaded_inverse(covariance_of(part), least_noise_share);
        for (Eigen::Index chip = 0; chip < part_chips; ++chip) {
            precision += inverse.block(chip * live, chip * live, live, live);
        }
        const auto spare = static_cast<double>(count - part.rows());
        freedom += static_cast<double>(part_chips) * spare;
        blocks +=
            static_cast<double>(part_chips * count) / spare; // an inverse is so much too large
    }
    if (freedom == 0) { // so few windows cannot tell users from noise
        precision.setIdentity();
        blocks = 1;
        freedom = static_cast<double>(count * chips);
    }

    const EigenPairs noise = eigen_pairs(congruent(all.vectors.rightCols(live) * sizes.asDiagonal(),
                                                   loaded_inverse(precision / blocks, 0)));
    d_live = noise.vectors.rightCols(live);
    d_powers = noise.values.tail(live).cwiseMax(dead_share * dead_share * all.values.maxCoeff());
    const double spread = std::min(std::sqrt(static_cast<double>(live) / freedom), 0.9);
    d_chance_ratio = std::pow((1 + spread) / (1 - spread), 2); // by Marchenko and Pastur
}

Matrix AntennaNoise::dead_projector() const
{
    return Matrix::Identity(d_live.rows(), d_live.rows()) -
           congruent(d_live, Matrix::Identity(d_live.cols(), d_live.cols()));
}

Eigen::VectorXd AntennaNoise::powers_after(const Matrix& mixing) const
{
    return eigenvalues(congruent(mixing, root(1, 1))).tail(d_live.cols());
}

Matrix AntennaNoise::root(double power, double exponent) const
{
    const Vector gains = (d_powers.array() / power).pow(exponent);
    return congruent(d_live, gains.asDiagonal());
}

} // namespace gr::smccm
