// SPDX-License-Identifier: GPL-3.0-or-later
#include "code_strategy.h"

namespace gr::smccm {
namespace {

/// Past this, an RLS update costs too much and a blind start needs too many symbols.
constexpr int longest_short_window_chips = 160;

CodeStrategy short_code_strategy(const WindowLayout& layout)
{
    CodeStrategy strategy{};
    strategy.whitens = true;
    strategy.update_ns = 200 + 0.6 * layout.window_chips() * layout.window_chips();
    strategy.lookahead_windows = 8;
    // Radios' clocks drift, which moves every null, and next to the front end updates are cheap.
    strategy.oversampled_update_rate = 0.5;
    strategy.make_noise_estimator = make_eigenvalue_noise_estimator;

    // Least squares loses 3 dB with two windows a tap, and 1.5 dB with three and a half.
    strategy.start_symbols = std::max(128, layout.window_chips() * 7 / 2);
    strategy.fewest_start_symbols = 2 * layout.window_chips();
    strategy.make_fit = make_least_squares_fit;
    strategy.measure_strength = minimum_variance_strength;
    strategy.start_window_ns = 800 + 0.9 * layout.window_chips() * layout.window_chips();

    strategy.starts_per_search = 2;
    strategy.fewest_look_symbols = layout.window_chips() + 8; // or the covariance is singular
    strategy.fewest_burst_symbols = 24;                       // fewer fit a constellation by chance
    strategy.hopeless_mismatch = 0.5; // no move of the window would mend that
    strategy.make_search = make_capon_search;
    strategy.cancelling_look_blocks = 8;

    strategy.step_symbols = 16;
    strategy.fewest_clock_symbols = 128;
    strategy.most_clock_symbols = limits::start_symbols;

    strategy.replay_before_symbols = strategy.start_symbols / 2;
    strategy.replay_after_symbols = strategy.start_symbols;
    return strategy;
}

CodeStrategy long_code_strategy(const WindowLayout& layout)
{
    CodeStrategy strategy{};
    strategy.is_long = true;
    strategy.gradient_step_size = 0.5;
    strategy.update_ns = 2.0 * layout.window_chips();
    strategy.lookahead_windows = 1; // a discarded window costs as much as an update
    strategy.make_noise_estimator = make_chip_power_noise_estimator;

    strategy.start_symbols = 64;
    strategy.fewest_start_symbols = 16;
    strategy.make_fit = make_rake_fit;
    strategy.measure_strength = rake_strength;
    strategy.start_window_ns = 500 + 6.0 * layout.window_chips();

    strategy.starts_per_search = 1;
    // Without whitening a faint arrival does not show as a change. This covers five carriers.
    strategy.joined_ns_per_chip = 50;
    strategy.fewest_look_symbols = strategy.fewest_burst_symbols = 8;
    strategy.hopeless_mismatch = INFINITY; // without whitening, the mismatch is mostly noise
    strategy.make_search = make_correlator_search;
    strategy.cancelling_look_blocks = 2;

    strategy.step_symbols = 8;
    strategy.fewest_clock_symbols = strategy.most_clock_symbols = 32;

    strategy.replay_before_symbols = 32;
    strategy.replay_after_symbols = 16;
    return strategy;
}

} // namespace

CodeStrategy strategy_for(const WindowLayout& layout)
{
    return layout.window_chips() > longest_short_window_chips ? long_code_strategy(layout)
                                                              : short_code_strategy(layout);
}

CodeStrategy rake_strategy_for(const WindowLayout& layout)
{
    CodeStrategy strategy = long_code_strategy(layout);
    strategy.fewest_burst_symbols = strategy_for(layout).fewest_burst_symbols;
    return strategy;
}

} // namespace gr::smccm
