// SPDX-License-Identifier: GPL-3.0-or-later
#include "code_strategy.h"

namespace gr::smccm {
namespace {

/// Past this, an RLS update costs too much and a blind start needs too many symbols.
constexpr int longest_short_window_chips = 160;
/// Antennas are there for crowds, which need the full rank: under 30 users on eight antennas and 31
/// chips, a reduced rank was 7 dB short.
constexpr int longest_short_window_size = 320;

/// A start at reduced rank takes so many symbols. From this length of code on, that is about a
/// quarter of a full one, and the windows have room for a few strong users.
constexpr int reduced_rank_start_symbols = 64;
constexpr int shortest_reduced_rank_code_chips = 64;

CodeStrategy short_code_strategy(const WindowLayout& layout)
{
    CodeStrategy strategy{};
    strategy.update_ns = 200 + 0.6 * layout.window_size() * layout.window_size();
    strategy.lookahead_windows = 8;
    strategy.make_noise_estimator = make_eigenvalue_noise_estimator;

    // Least squares loses 3 dB with two windows a tap, and 1.5 dB with three and a half.
    strategy.start_symbols = std::max(128, layout.window_size() * 7 / 2);
    strategy.fewest_start_symbols = 2 * layout.window_size();
    strategy.early_start_symbols =
        layout.stride() >= shortest_reduced_rank_code_chips ? reduced_rank_start_symbols : 0;
    strategy.make_fit = make_least_squares_fit;
    strategy.measure_strength = minimum_variance_strength;
    strategy.listening_share = 0.09;
    strategy.start_window_ns = 800 + 0.9 * layout.window_size() * layout.window_size();
    return strategy;
}

CodeStrategy long_code_strategy(const WindowLayout& layout)
{
    CodeStrategy strategy{};
    strategy.is_long = true;
    strategy.gradient_step_size = 0.5;
    strategy.update_ns = 1000 + 15.0 * layout.window_size();
    strategy.lookahead_windows = 1; // a discarded window costs as much as an update
    strategy.make_noise_estimator = make_chip_power_noise_estimator;

    strategy.start_symbols = reduced_rank_start_symbols;
    strategy.fewest_start_symbols = 16;
    strategy.make_fit = make_reduced_rank_fit;
    strategy.measure_strength = reduced_rank_strength;
    strategy.start_window_ns = 4000 + 17.0 * layout.window_size();
    strategy.listening_share = 0.5;
    return strategy;
}

} // namespace

CodeStrategy strategy_for(const WindowLayout& layout)
{
    const bool is_long = layout.window_chips() > longest_short_window_chips ||
                         layout.window_size() > longest_short_window_size;
    return is_long ? long_code_strategy(layout) : short_code_strategy(layout);
}

} // namespace gr::smccm
