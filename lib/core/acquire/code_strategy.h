// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_fit.h"
#include "channel_probe.h"
#include "core/signal/noise_estimator.h"
#include "search/search.h"

namespace gr::smccm {

/// All that differs between short codes, whose windows' covariance can be formed and inverted,
/// and long ones, which rely on spreading gain. Nothing else asks how long a code is.
struct CodeStrategy
{
    bool is_long; ///< for reports
    bool whitens; ///< weighs the interference down, by a covariance

    // Adaptation
    std::optional<double> gradient_step_size;      ///< if set, both defaults take such SG steps
    double update_ns;                              ///< the price of one, as WorkBudget counts
    int lookahead_windows;                         ///< filtered at once
    std::optional<double> oversampled_update_rate; ///< the default above one sample a chip
    std::unique_ptr<NoiseEstimator> (*make_noise_estimator)(int window_chips);

    // The blind start
    int start_symbols;
    int fewest_start_symbols;
    std::unique_ptr<BlockFit> (*make_fit)(const StartBlock&);
    double (*measure_strength)(const StartBlock&);
    double start_window_ns; ///< its price for each window, as WorkBudget counts
    double start_price_ns(int windows) const { return start_window_ns * (windows + start_symbols); }

    // The search for timing and carrier
    int starts_per_search;     ///< a steady look covers so many times the start's symbols
    double joined_ns_per_chip; ///< routine looks leave nothing out, if that costs less than this
    int fewest_look_symbols;
    int fewest_burst_symbols;
    double hopeless_mismatch; ///< a candidate this far from the code is dropped at once
    std::unique_ptr<Search> (*make_search)(const Code&, const ReceiverSettings&);

    /// A canceller's steady look covers so many of a search's blocks. Only strong users of a long
    /// code are worth cancelling, and they show soon.
    int cancelling_look_blocks;

    // Tracking them
    int step_symbols; ///< read from the sample store at one timing and carrier
    /// A reading of the clock takes as many symbols as a start, within these limits.
    int fewest_clock_symbols;
    int most_clock_symbols;
    ChannelProbe::Weighting probe_weighting() const
    {
        return whitens ? ChannelProbe::Weighting::whitened : ChannelProbe::Weighting::none;
    }

    // Hindsight decodes a disturbed span again from so many windows before its onset, and after.
    int replay_before_symbols;
    int replay_after_symbols;
};

CodeStrategy strategy_for(const WindowLayout& layout);

/// For where a code of any length is found by plain correlation. Bursts may be as short as ever.
CodeStrategy rake_strategy_for(const WindowLayout& layout);

} // namespace gr::smccm
