// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/algebra.h"

#include <optional>

namespace gr::smccm {

/// Windows `first` up to `end`, of a block.
struct WindowRange
{
    int first = 0;
    int end = 0;

    int count() const { return end - first; }
};

/// What a block holds without the wanted user.
struct Background
{
    Matrix covariance;
    int windows = 0;
};

/// Where in a block of windows one burst lies, and where its user is silent. Other bursts of that
/// user are in neither.
struct Presence
{
    WindowRange burst;
    std::vector<WindowRange> silences;

    Matrix burst_of(const Matrix& windows) const
    {
        return windows.middleCols(burst.first, burst.count());
    }
    Background background_of(const Matrix& windows) const;
};

/// Which burst is wanted: the first that lasts long enough and reaches into `near`, counting only
/// windows from `earliest` on.
struct BurstWanted
{
    WindowRange near;
    int earliest;
    int fewest_windows;
};

/// By the power of a filter's outputs. If that keeps steady, the user is there throughout.
std::optional<Presence> find_presence(const Eigen::VectorXd& powers, const BurstWanted& wanted);

} // namespace gr::smccm
