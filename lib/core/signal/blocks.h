// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algebra.h"

/// Vectors and matrices of samples, in single precision and on the SIMD kernels.
namespace gr::smccm {

using Samples = Eigen::VectorXcf;
using Block = Eigen::MatrixXcf;

/// a^H b
inline Sample inner(const Sample* a, const Sample* b, int count)
{
    Sample sum;
    kernels().filter_windows(a, count, b, 0, 1, &sum);
    return sum;
}

inline Sample inner(const Samples& a, const Samples& b)
{
    return inner(a.data(), b.data(), length_of(a));
}

template <typename Values>
float energy_of(const Values& values)
{
    return energy_of(values.data(), length_of(values));
}

/// The share of one vector's energy that does not lie along the other.
inline float unlikeness(const Samples& a, const Samples& b)
{
    return 1 - power_of(inner(a, b)) / (energy_of(a) * energy_of(b));
}

/// Eigen's own makes a misaligned load of the factor.
inline void scale(Samples& samples, Sample factor)
{
    for (Sample& sample : samples) {
        sample = times(factor, sample);
    }
}

/// So many samples as twice as many real numbers, for work that treats both parts alike.
inline Eigen::Map<Eigen::ArrayXf> parts_of(Sample* samples, Eigen::Index count)
{
    return {reinterpret_cast<float*>(samples), 2 * count};
}
inline Eigen::Map<const Eigen::ArrayXf> parts_of(const Sample* samples, Eigen::Index count)
{
    return {reinterpret_cast<const float*>(samples), 2 * count};
}

/// Of size 1, also for zero.
inline Sample direction_of(Sample value)
{
    const float power = power_of(value);
    return std::isnormal(power) ? value / std::sqrt(power) : 1;
}

/// For an angle of a few turns at most
inline Sample phasor_of(double angle_rad)
{
    return std::polar(1.0F, static_cast<float>(angle_rad));
}

/// y = block x
inline void multiply(const Block& block, const Samples& x, Samples& y)
{
    y.resize(block.rows());
    kernels().combine(x.data(), length_of(x), block.data(), length_of(y), length_of(y), y.data());
}

/// y = block^H x
inline void multiply_adjoint(const Block& block, const Samples& x, Samples& y)
{
    y.resize(block.cols());
    kernels().filter_windows(x.data(), length_of(x), block.data(), length_of(x), length_of(y),
                             y.data());
    y = y.conjugate();
}

enum class Right : bool
{
    plain,
    adjoint
};

/// out += factor * left * right, or with the adjoint of `right`
inline void add_product(Eigen::Ref<Block> out,
                        float factor,
                        const Eigen::Ref<const Block>& left,
                        const Eigen::Ref<const Block>& right,
                        Right as)
{
    kernels().add_product({left.data(), left.outerStride(), right.data(), right.outerStride(),
                           as == Right::adjoint, out.data(), out.outerStride(),
                           static_cast<int>(out.rows()), static_cast<int>(left.cols()),
                           static_cast<int>(out.cols()), factor});
}

} // namespace gr::smccm
