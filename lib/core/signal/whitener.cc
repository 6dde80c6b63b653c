// SPDX-License-Identifier: GPL-3.0-or-later
#include "whitener.h"

#include "quantile.h"
#include "strong_subspace.h"

namespace gr::smccm {
namespace {

/// The fewest rows that the matrix kernels are fast on
constexpr Eigen::Index panel_rows = 8;

/// A long product is taken in parts that stay in a first-level cache of 32 KiB.
constexpr Eigen::Index cached_samples = 3500;
constexpr Eigen::Index fewest_terms = 48;

/// Of the covariance's trace. Rounding errors in single precision are about a tenth of this.
constexpr float float_loading_share = 1e-6F;

/// Of the largest eigenvalue of noise, and of all the power. Without the second, the faintest tails
/// of the pulses would fill every dimension. benchmarks/bursts.py and channel.py judge them.
constexpr float noise_loading_share = 0.3F;
constexpr float power_loading_share = 3e-4F;

/// The first row to work on, for a panel of a lower triangle.
Eigen::Index top_of(Eigen::Index column, Eigen::Index size)
{
    return std::max<Eigen::Index>(0, size - (size - column + panel_rows - 1) / panel_rows *
                                                panel_rows);
}

/// How many terms of a Gram matrix of this size to add at once.
Eigen::Index terms_for(Eigen::Index size)
{
    return std::max(fewest_terms, cached_samples / size);
}

/// Adds factor * rows rows^H to a lower triangle.
void add_gram(Block& gram, float factor, const Eigen::Ref<const Block>& rows)
{
    const Eigen::Index size = rows.rows();
    const Eigen::Index panel_columns = kernels().panel_columns;
    for (Eigen::Index first = 0; first < size; first += panel_columns) {
        const Eigen::Index width = std::min(panel_columns, size - first);
        const Eigen::Index top = top_of(first, size);
        add_product(gram.block(top, first, size - top, width), factor, rows.bottomRows(size - top),
                    rows.middleRows(first, width), Right::adjoint);
    }
}

/// The same, for any number of columns
void add_long_gram(Block& gram, float factor, const Eigen::Ref<const Block>& rows)
{
    const Eigen::Index terms = terms_for(rows.rows());
    for (Eigen::Index term = 0; term < rows.cols(); term += terms) {
        add_gram(gram, factor, rows.middleCols(term, std::min(terms, rows.cols() - term)));
    }
}

using Corner = Eigen::Matrix4cf;

/// Cholesky's factor of a panel's part on the diagonal
template <typename Values>
Corner factor_corner(const Values& values, float least_pivot)
{
    Corner corner = Corner::Zero();
    for (Eigen::Index column = 0; column < values.cols(); ++column) {
        float scale = 0;
        for (Eigen::Index row = column; row < values.rows(); ++row) {
            Sample rest = values(row, column);
            for (Eigen::Index n = 0; n < column; ++n) {
                rest -= times(corner(row, n), std::conj(corner(column, n)));
            }
            if (row == column) {
                rest = std::max(rest.real(), least_pivot);
                scale = 1 / std::sqrt(rest.real());
            }
            corner(row, column) = scale * rest;
        }
    }
    return corner;
}

void scale_real(Sample* values, Eigen::Index count, float factor)
{
    parts_of(values, count) *= factor;
}

} // namespace

Block column_gram(const Eigen::Ref<const Block>& columns, float factor)
{
    Block gram = Block::Zero(columns.cols(), columns.cols());
    Block part;
    const Eigen::Index terms = terms_for(columns.cols());
    for (Eigen::Index term = 0; term < columns.rows(); term += terms) {
        part = columns.middleRows(term, std::min(terms, columns.rows() - term)).adjoint();
        add_gram(gram, factor, part);
    }
    return gram;
}

Whitener::Whitener(const Block& windows)
    : d_windows(windows),
      d_is_dual(windows.cols() < windows.rows()),
      d_power(energy_of(windows) / static_cast<float>(windows.size()))
{
    if (is_usable()) {
        d_scale = 1 / (d_power * static_cast<float>(windows.cols()));
        if (d_is_dual) {
            d_gram = column_gram(windows, d_scale);
        } else {
            d_gram.setZero(windows.rows(), windows.rows());
            add_long_gram(d_gram, d_scale, windows);
        }
    }
}

float Whitener::noise_edge() const
{
    return static_cast<float>(noise_edge_ratio(static_cast<double>(d_windows.rows()),
                                               static_cast<double>(d_windows.cols())));
}

/// Pivot k is what k other vectors leave unexplained of one more. Once they span the signals, that
/// is noise in all the remaining dimensions.
float Whitener::noise_floor()
{
    load(0);
    const Eigen::Index size = d_gram.rows();
    const Eigen::Index length = std::max(d_windows.rows(), d_windows.cols());
    std::vector<float> levels;
    for (Eigen::Index k = size / 2; k < size && k <= std::max(size / 2, length * 4 / 5); ++k) {
        levels.push_back(power_of(d_factor(k, k)) * static_cast<float>(d_windows.cols()) /
                         static_cast<float>(length - k));
    }
    // A low one, since a synchronous crowd leaves few dimensions free.
    return value_of_rank(levels.data(), length_of(levels), length_of(levels) / 8) * d_power;
}

float Whitener::loading_for(float noise_power) const
{
    return std::max(noise_loading_share * noise_edge() * noise_power,
                    power_loading_share * d_power);
}

void Whitener::load(float loading)
{
    d_loading =
        std::max(loading / d_power, float_loading_share * static_cast<float>(d_windows.rows()));
    d_factor = d_gram;
    d_factor.diagonal().array() += d_loading;
    const Eigen::Index size = d_factor.rows();
    const Eigen::Index panel_columns = kernels().panel_columns;
    for (Eigen::Index first = 0; first < size; first += panel_columns) {
        const Eigen::Index width = std::min(panel_columns, size - first);
        const Eigen::Index top = top_of(first, size);
        auto below = d_factor.bottomRows(size - top);
        add_product(below.middleCols(first, width), -1, below.leftCols(first),
                    d_factor.block(first, 0, width, first), Right::adjoint);
        // Rows above the corner are only there to fill the kernels' vectors.
        const Corner corner = factor_corner(d_factor.block(first, first, width, width), d_loading);
        kernels().divide_by_triangle({corner.data(), corner.rows(), static_cast<int>(width), true,
                                      &d_factor(top, first), size, static_cast<int>(size - top)});
        d_factor.block(first, first, width, width) = corner.topLeftCorner(width, width);
    }
}

/// rows = rows L^-1, or rows L^-H
void Whitener::divide(Block& rows, Right as) const
{
    const auto solve = [&](Block& values) {
        kernels().divide_by_triangle(
            {d_factor.data(), d_factor.rows(), static_cast<int>(values.cols()),
             as == Right::adjoint, values.data(), values.rows(), static_cast<int>(values.rows())});
    };
    if (rows.rows() >= panel_rows) {
        solve(rows);
        return;
    }
    Block padded = Block::Zero(panel_rows, rows.cols());
    padded.topRows(rows.rows()) = rows;
    solve(padded);
    rows = padded.topRows(rows.rows());
}

Block Whitener::whiten(Block rows) const
{
    if (!d_is_dual) {
        divide(rows, Right::adjoint);
        divide(rows, Right::plain);
        scale_real(rows.data(), rows.size(), d_loading);
        return rows;
    }
    Block outputs = Block::Zero(rows.rows(), d_windows.cols());
    add_product(outputs, 1, rows, d_windows, Right::plain);
    return rows -= fit(std::move(outputs));
}

Block Whitener::whiten_on_each(const Block& rows, int antennas) const
{
    const auto count = static_cast<int>(rows.rows());
    Block all = Block::Zero(1L * count * antennas, d_windows.rows());
    Block outputs = Block::Zero(all.rows(), d_is_dual ? d_windows.cols() : 0);
    for (Eigen::Index antenna = 0; antenna < antennas; ++antenna) {
        all(Eigen::seqN(antenna * count, count), Eigen::seqN(antenna, rows.cols(), antennas)) =
            rows;
        if (d_is_dual) { // which skips the other antennas' zeros
            kernels().add_product({rows.data(), count, &d_windows(antenna, 0), d_windows.rows(),
                                   false, &outputs(antenna * count, 0), outputs.rows(), count,
                                   static_cast<int>(rows.cols()), static_cast<int>(outputs.cols()),
                                   1, antennas});
        }
    }
    if (!d_is_dual) {
        return whiten(std::move(all));
    }
    return all -= fit(std::move(outputs));
}

Block Whitener::whitened_gram(const Block& rows) const
{
    const Eigen::Index count = rows.rows();
    const Eigen::Index length = rows.cols();
    const Eigen::Index parts = d_windows.rows() / length;
    Block gram = Block::Zero(parts * count, parts * count);
    Block root = Block::Zero(parts * count, d_gram.rows());
    for (Eigen::Index part = 0; part < parts; ++part) {
        if (d_is_dual) {
            add_product(gram.block(part * count, part * count, count, count), 1, rows, rows,
                        Right::adjoint);
            add_product(root.middleRows(part * count, count), std::sqrt(d_scale), rows,
                        d_windows.middleRows(part * length, length), Right::plain);
        } else {
            root.block(part * count, part * length, count, length) = rows;
        }
    }
    divide(root, Right::adjoint);
    add_product(gram, d_is_dual ? -1 : d_loading, root, root, Right::adjoint);
    return gram;
}

Block Whitener::fit(Block targets) const
{
    Block rows = Block::Zero(targets.rows(), d_windows.rows());
    scale_real(targets.data(), targets.size(), std::sqrt(d_scale));
    divide(targets, Right::adjoint);
    divide(targets, Right::plain);
    add_product(rows, std::sqrt(d_scale), targets, d_windows, Right::adjoint);
    return rows;
}

/// So many windows at unit power, one a row.
Block Whitener::normalized(Eigen::Index first, Eigen::Index count) const
{
    return std::sqrt(d_scale) * d_windows.middleCols(first, count).adjoint();
}

Block Whitener::signal_projector(int parts) const
{
    Block root = d_is_dual ? Block(std::sqrt(d_scale) * d_windows)
                           : Block::Identity(d_gram.rows(), d_gram.rows());
    divide(root, Right::adjoint);
    const Eigen::Index length = root.rows() / parts;
    Block projector = Block::Zero(length, length);
    for (int part = 0; part < parts; ++part) {
        add_long_gram(projector, d_is_dual ? 1 : -d_loading,
                      root.middleRows(part * length, length));
    }
    projector.diagonal().array() += d_is_dual ? 0 : static_cast<float>(parts);
    return projector;
}

float Whitener::free_dimensions(Eigen::Index stride) const
{
    const Eigen::Index size = d_gram.rows();
    Block root = Block::Zero((size + stride - 1) / stride, size);
    for (Eigen::Index row = 0; row < root.rows(); ++row) {
        root(row, row * stride) = 1;
    }
    divide(root, Right::adjoint);
    const float share = static_cast<float>(root.rows()) / static_cast<float>(size);
    return static_cast<float>(d_windows.rows() - size) + d_loading * energy_of(root) / share;
}

/// So many rows of a root of the hat matrix, or in the dual form of the identity less that.
Block Whitener::hat_root(Eigen::Index first, Eigen::Index count) const
{
    const Eigen::Index size = d_gram.rows();
    Block root =
        d_is_dual
            ? Block(std::sqrt(d_loading) * Block::Identity(size, size).middleRows(first, count))
            : normalized(first, count);
    divide(root, Right::adjoint);
    return root;
}

Eigen::ArrayXf Whitener::left_out_shares(const Block& root) const
{
    constexpr float least_share = 1e-7F;
    Eigen::ArrayXf diagonal = Eigen::ArrayXf::Zero(root.rows());
    for (Eigen::Index column = 0; column < root.cols(); ++column) {
        kernels().add_powers(&root(0, column), length_of(diagonal), diagonal.data());
    }
    return (d_is_dual ? diagonal : Eigen::ArrayXf(1 - diagonal)).max(least_share);
}

Eigen::ArrayXf Whitener::left_out_shares(Eigen::Index first, Eigen::Index count) const
{
    return count > 0 ? left_out_shares(hat_root(first, count)) : Eigen::ArrayXf();
}

Whitener::Regression Whitener::regression() const
{
    Regression regression;
    regression.d_is_complement = d_is_dual;
    regression.d_root = hat_root(0, d_windows.cols());
    regression.d_left_out = left_out_shares(regression.d_root);
    return regression;
}

Samples Whitener::Regression::predict(const Samples& targets) const
{
    // An output is w^H r, so the regression is on the targets' conjugates.
    Samples weights;
    Samples errors;
    multiply_adjoint(d_root, targets.conjugate(), weights);
    multiply(d_root, weights, errors);
    errors = d_is_complement ? Samples(errors.conjugate()) : Samples(targets - errors.conjugate());
    return targets.array() - errors.array() / d_left_out;
}

} // namespace gr::smccm
