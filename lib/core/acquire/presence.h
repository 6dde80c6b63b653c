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
    bool is_new; ///< the user is known not to be in the windows before `near`
};

/// The log likelihood ratio of a symbol, at any phase, against noise alone. Powers are relative to
/// that of both together.
double evidence_of_symbol(double power, double noise_power);

/// A filter's output power for each window, less what comes from others that it was not made for,
/// such as the next burst. They are learnt from the windows from `heard.first` on, and the user is
/// whoever the filter hears in `heard`.
Eigen::VectorXd own_powers(const Vector& taps, const Matrix& windows, const WindowRange& heard);

/// By the power of a filter's outputs. If that keeps steady, the user is there throughout.
std::optional<Presence> find_presence(const Eigen::VectorXd& powers, const BurstWanted& wanted);

} // namespace gr::smccm
