// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks.h"

namespace gr::smccm {

/// The lower triangle of factor * columns^H columns
Block column_gram(const Eigen::Ref<const Block>& columns, float factor);

/// Weighs down whatever stands out in a block of windows: P = (I + Q / loading)^-1, where Q is
/// their covariance. It factors the smaller of the two Gram matrices, so a long window costs little
/// more than a short one. It knows nothing of time: a window is any vector of observations.
class Whitener
{
public:
    /// One window a column. It keeps the reference.
    explicit Whitener(const Block& windows);

    /// False for silence and for invalid samples. Nothing else may be called then.
    bool is_usable() const { return is_usable_power(d_power); }

    /// The power that white noise would need to fill the weakest dimensions. It undoes
    /// load().
    float noise_floor();
    /// A loading that keeps such noise from counting as signals.
    float loading_for(float noise_power) const;

    /// The largest eigenvalue that white noise of unit power gives the covariance.
    float noise_edge() const;

    /// Comes before any of the following. A loading too small for single precision is raised.
    void load(float loading);
    float loading() const { return d_loading * d_power; }

    /// rows P
    Block whiten(Block rows) const;

    /// The same for a copy of the rows on each antenna in turn, where windows hold the antennas
    /// side by side.
    Block whiten_on_each(const Block& rows, int antennas) const;

    /// rows P rows^H. Rows that are shorter than a window stand for a copy in each of its parts.
    Block whitened_gram(const Block& rows) const;

    /// For each row of targets, one a window, the row that best gives them from the windows. Those
    /// must be fewer than their dimensions.
    Block fit(Block targets) const;

    /// The lower triangle of I - P: near 1 along strong signals, and near 0 elsewhere. It is summed
    /// over so many equal parts of a window.
    Block signal_projector(int parts) const;

    /// The trace of P: how many dimensions the signals leave free. With a stride, it is estimated
    /// from that part of the diagonal.
    float free_dimensions(Eigen::Index stride = 1) const;

    /// One less the leverage of so many windows. P, times one of them, is that share of what it
    /// would be had the window been left out.
    Eigen::ArrayXf left_out_shares(Eigen::Index first, Eigen::Index count) const;

    /// Ridge regression on the windows.
    class Regression
    {
    public:
        /// What a filter that was fitted to these targets, one a window, puts out for each window
        /// when that is left out of the fit.
        Samples predict(const Samples& targets) const;

    private:
        friend Whitener;
        Block d_root; // of the hat matrix, or of the identity less that
        bool d_is_complement = false;
        Eigen::ArrayXf d_left_out; // one less each window's leverage
    };
    Regression regression() const;

private:
    void divide(Block& rows, Right as) const;
    Block normalized(Eigen::Index first, Eigen::Index count) const;
    Block hat_root(Eigen::Index first, Eigen::Index count) const;
    Eigen::ArrayXf left_out_shares(const Block& root) const;

    const Block& d_windows;
    bool d_is_dual; // the Gram matrix has a row for each window, not each dimension
    float d_power;
    float d_scale = 0; // makes the covariance's diagonal 1 on average
    float d_loading = 0;
    Block d_gram;
    Block d_factor; // Cholesky's
};

} // namespace gr::smccm
