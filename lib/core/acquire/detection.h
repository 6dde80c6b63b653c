// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/code_space.h"

/// Telling power in a code space from Gaussian noise, at a stated false-alarm probability.
namespace gr::smccm {

/// The harmonic mean of the covariance's eigenvalues, which a few strong users hardly raise.
inline double noise_floor(const Matrix& inverse_covariance)
{
    return static_cast<double>(inverse_covariance.rows()) / inverse_covariance.trace().real();
}

/// A level that the largest eigenvalue of a sum of `windows` outer products of unit white noise
/// in `dimensions` dimensions exceeds with at most this probability (Davidson and Szarek).
inline double noise_eigenvalue_limit(int windows, int dimensions, double probability)
{
    const double root =
        std::sqrt(windows) + std::sqrt(dimensions) + std::sqrt(-std::log(probability));
    return root * root;
}

/// The same for the mean of so many powers of unit noise, by Chernoff's bound, which is tighter.
inline double noise_power_limit(int powers, double probability)
{
    constexpr int newton_rounds = 6;
    double limit = noise_eigenvalue_limit(powers, 1, probability) / powers;
    for (int round = 0; round < newton_rounds; ++round) {
        limit -= (limit - 1 - std::log(limit) + std::log(probability) / powers) / (1 - 1 / limit);
    }
    return limit;
}

/// The minimum-variance power of a code space's strongest signature, over the noise floor.
inline double capon_ratio(const Matrix& inverse_covariance, const CodeSpace& space)
{
    return 1 / (eigenvalues(projected(inverse_covariance, space.basis()))[0] *
                noise_floor(inverse_covariance));
}

/// The ratio that noise exceeds with at most this probability.
inline double capon_ratio_limit(int windows, const CodeSpace& space, double probability)
{
    // For noise, (U^H R^-1 U)^-1 is Wishart with windows - M + L degrees of freedom.
    const int spare_windows = windows - space.window_size();
    return noise_eigenvalue_limit(spare_windows + space.channel_size(), space.channel_size(),
                                  probability) /
           spare_windows;
}

} // namespace gr::smccm
