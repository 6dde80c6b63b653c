// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_fit.h"
#include "core/signal/noise_estimator.h"

namespace gr::smccm {

/// All that differs between short codes, whose windows' covariance can be formed and inverted,
/// and long ones, which are served at reduced rank.
struct CodeStrategy
{
    bool is_long;

    // Adaptation
    std::optional<double>
        gradient_step_size; ///< if set, both defaults run at reduced rank, with such steps
    double update_ns;       ///< the price of one, as WorkBudget counts
    int lookahead_windows;  ///< filtered at once
    std::unique_ptr<NoiseEstimator> (*make_noise_estimator)(int window_size);

    // The blind start
    int start_symbols;
    int fewest_start_symbols;
    int early_start_symbols; ///< after so many, a start at reduced rank is tried first; or 0
    std::unique_ptr<BlockFit> (*make_fit)(const StartBlock&);
    double (*measure_strength)(const StartBlock&);
    double start_window_ns; ///< its price for each window, as WorkBudget counts
    double listening_share; ///< of that, for measuring the strength alone
    double start_price_ns(int windows) const { return start_window_ns * (windows + start_symbols); }
};

CodeStrategy strategy_for(const WindowLayout& layout);

} // namespace gr::smccm
