// SPDX-License-Identifier: GPL-3.0-or-later
#include "strong_subspace.h"

#include "whitener.h"

#include <Eigen/Cholesky>

namespace gr::smccm {
namespace {

/// Of the largest eigenvalue. Rounding errors in single precision lie under this.
constexpr double least_edge_share = 1e-5;

} // namespace

int noise_dimensions(const Eigen::Ref<const Eigen::VectorXd>& eigenvalues,
                     double windows,
                     double least_signal)
{
    int count = length_of(eigenvalues);
    for (; count > 1; --count) {
        const double free_windows = std::max(1.0, windows - (length_of(eigenvalues) - count));
        if (eigenvalues[count - 1] <= std::max(least_signal, noise_edge_ratio(count, free_windows) *
                                                                 eigenvalues.head(count).mean())) {
            break;
        }
    }
    return count;
}

int level_strong_users(Eigen::Ref<Block> windows, double dimensions)
{
    const Eigen::Index count = windows.cols();
    const Matrix gram =
        Matrix(column_gram(windows, 1).cast<Complex>()).selfadjointView<Eigen::Lower>();
    // Whether any eigenvalue is over the edge costs far less to find than they do.
    Matrix room = -gram;
    room.diagonal().array() +=
        gram.diagonal().real().mean() * noise_edge_ratio(static_cast<double>(count), dimensions);
    if (Eigen::LLT<Matrix>(room).info() == Eigen::Success) {
        return 0;
    }
    const EigenPairs pairs = eigen_pairs(gram);
    const double least = least_edge_share * pairs.values.maxCoeff();
    const int weak = noise_dimensions(pairs.values, dimensions, least);
    const int rank = static_cast<int>(count) - weak;
    const double edge = std::max(least, pairs.values[weak - 1]);
    Block courses = pairs.vectors.rightCols(rank).cast<Sample>();
    for (int k = 0; k < rank; ++k) {
        const double kept = std::sqrt(edge / pairs.values[count - rank + k]);
        courses.col(k) *= static_cast<float>(std::sqrt(1 - kept));
    }
    // In parts that stay in the cache
    constexpr Eigen::Index part_rows = 64;
    Block excess;
    for (Eigen::Index first = 0; first < windows.rows(); first += part_rows) {
        auto part = windows.middleRows(first, std::min(part_rows, windows.rows() - first));
        excess.setZero(part.rows(), rank);
        add_product(excess, 1, part, courses, Right::plain);
        add_product(part, -1, excess, courses, Right::adjoint);
    }
    return pairs.values.mean() > 2 * pairs.values.head(weak).mean() ? rank : 0;
}

} // namespace gr::smccm
