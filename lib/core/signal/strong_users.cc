// SPDX-License-Identifier: GPL-3.0-or-later
#include "strong_users.h"

#include "strong_subspace.h"

namespace gr::smccm {
namespace {

/// Of the new windows' energy. A direction with less is a rounding error, as in a clean signal.
constexpr double least_energy_share = 1e-7;

/// y = keep * y + scale * (so many columns of a matrix) x
void add_columns(const Complex* matrix,
                 Eigen::Index rows,
                 int columns,
                 const Complex* x,
                 double scale,
                 double keep,
                 Complex* y)
{
    if (columns > 0) {
        kernels().multiply(matrix, static_cast<int>(rows), columns, x, scale, keep, y);
    }
}

} // namespace

StrongUsers::StrongUsers(const CodeSpace& space, int most_windows)
    : d_space(space),
      d_outside(space.window_size(), most_rank),
      d_inside(space.channel_size(), most_rank),
      d_energies(most_rank),
      d_next_outside(space.window_size(), most_rank),
      d_next_inside(space.channel_size(), most_rank),
      d_new_inside(space.channel_size(), most_windows),
      d_amplitudes(Vector::Zero(most_rank)),
      d_cleaned(space.window_size()),
      d_gram(most_rank + most_windows, most_rank + most_windows),
      d_values(most_rank + most_windows)
{
}

void StrongUsers::block(Complex* window, const Complex* fingers) const
{
    add_columns(d_space.basis().data(), d_space.window_size(), d_space.channel_size(), fingers, -1,
                1, window);
}

void StrongUsers::absorb(const Eigen::Ref<const Matrix>& windows, double kept_share)
{
    const auto count = static_cast<int>(windows.cols());
    const int size = d_rank + count;
    const double kept = std::sqrt(kept_share);
    auto gram = d_gram.topLeftCorner(size, size);
    auto values = d_values.head(size);

    // The lower triangle for the parts outside the code space, old directions first
    gram.setZero();
    gram.diagonal().head(d_rank) = kept_share * energies().cast<Complex>();
    double energy = 0;
    for (int i = 0; i < count; ++i) {
        multiply_adjoint(d_space.basis(), windows.col(i).data(), d_new_inside.col(i).data());
        for (int k = 0; k < d_rank; ++k) {
            gram(d_rank + i, k) = kept * dot(windows.col(i), d_outside.col(k));
        }
        for (int j = 0; j <= i; ++j) {
            gram(d_rank + i, d_rank + j) =
                dot(windows.col(i), windows.col(j)) - dot(d_new_inside.col(i), d_new_inside.col(j));
        }
        energy += gram(d_rank + i, d_rank + i).real() + d_new_inside.col(i).squaredNorm();
    }
    if (!std::isfinite(energy)) {
        return;
    }
    if (size <= SmallHermitianSolver::most_size) {
        d_solver.solve(gram, values);
    } else {
        const EigenPairs pairs = eigen_pairs(gram);
        gram = pairs.vectors;
        values = pairs.values;
    }
    const int dimensions = d_space.window_size() - d_space.channel_size();
    const int rank = std::min(
        most_rank, size - noise_dimensions(values, dimensions, least_energy_share * energy));

    PathVector new_inside(d_space.channel_size());
    for (int k = 0; k < rank; ++k) {
        const Complex* const shares = gram.col(size - 1 - k).data();
        Complex* const outside = d_next_outside.col(k).data();
        add_columns(d_new_inside.data(), d_space.channel_size(), count, shares + d_rank, 1, 0,
                    new_inside.data());
        add_columns(windows.data(), windows.rows(), count, shares + d_rank, 1, 0, outside);
        block(outside, new_inside.data());
        add_columns(d_outside.data(), windows.rows(), d_rank, shares, kept, 1, outside);
        add_columns(d_inside.data(), d_space.channel_size(), d_rank, shares, kept, 1,
                    new_inside.data());
        d_next_inside.col(k) = new_inside;
        d_energies[k] = values[size - 1 - k];
    }
    d_outside.swap(d_next_outside);
    d_inside.swap(d_next_inside);
    d_rank = rank;
}

Matrix StrongUsers::summary() const
{
    Matrix summary = d_outside.leftCols(d_rank);
    for (int k = 0; k < d_rank; ++k) {
        summary.col(k) += product(d_space.basis(), d_inside.col(k));
    }
    return summary;
}

void StrongUsers::assign(const Matrix& summary)
{
    d_rank = static_cast<int>(summary.cols());
    for (int k = 0; k < d_rank; ++k) {
        d_outside.col(k) = summary.col(k);
        multiply_adjoint(d_space.basis(), d_outside.col(k).data(), d_inside.col(k).data());
        block(d_outside.col(k).data(), d_inside.col(k).data());
        d_energies[k] = d_outside.col(k).squaredNorm();
    }
}

const Vector& StrongUsers::amplitudes_in(const Complex* window, double loading)
{
    for (int k = 0; k < d_rank; ++k) {
        d_amplitudes[k] = kernels().dot(d_outside.col(k).data(), window, d_space.window_size()) /
                          (d_energies[k] + loading);
    }
    return d_amplitudes;
}

PathVector StrongUsers::fingers(const Complex* window, double loading)
{
    PathVector fingers(d_space.channel_size());
    multiply_adjoint(d_space.basis(), window, fingers.data());
    add_columns(d_inside.data(), d_space.channel_size(), d_rank,
                amplitudes_in(window, loading).data(), -1, 1, fingers.data());
    return fingers;
}

PathVector StrongUsers::channel_of(const Vector& signature, double loading)
{
    multiply(d_space.basis(), fingers(signature.data(), loading).data(), d_cleaned.data());
    return d_space.fit(d_cleaned);
}

void StrongUsers::write_taps(const PathVector& fingers, double loading, Vector& taps)
{
    for (int k = 0; k < d_rank; ++k) {
        d_amplitudes[k] = -dot(d_inside.col(k), fingers) / (d_energies[k] + loading);
    }
    multiply(d_space.basis(), fingers.data(), taps.data());
    add_directions(d_amplitudes, taps);
}

void StrongUsers::add_directions(const Vector& amplitudes, Vector& taps) const
{
    add_columns(d_outside.data(), d_outside.rows(), d_rank, amplitudes.data(), 1, 1, taps.data());
}

Matrix without_wanted(Matrix summary, const Vector& taps, const Vector& signature)
{
    for (Eigen::Index k = 0; k < summary.cols(); ++k) {
        summary.col(k) -= dot(taps, summary.col(k)) * signature;
    }
    return summary;
}

} // namespace gr::smccm
