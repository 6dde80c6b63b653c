// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_fit.h"
#include "channel_probe.h"
#include "core/signal/noise_estimator.h"
#include "search.h"

namespace gr::smccm {

/// All that differs between short codes, whose windows' covariance can be formed and inverted,
/// and long ones, which rely on spreading gain. Nothing else asks how long a code is.
struct CodeStrategy
{
    bool is_long; ///< for reports

    // Adaptation
    std::optional<double> gradient_step_size;      ///< if set, both defaults take such SG steps
    int lookahead_windows;                         ///< filtered at once
    std::optional<double> oversampled_update_rate; ///< the default above one sample a chip
    std::unique_ptr<NoiseEstimator> (*make_noise_estimator)(int window_chips);

    // The blind start
    int start_symbols;
    int fewest_start_symbols;
    std::unique_ptr<BlockFit> (*make_fit)(const StartBlock&);

    // The search for timing and carrier
    int starts_per_search;    ///< one attempt covers so many times the start's symbols
    double hopeless_mismatch; ///< a candidate this far from the code is dropped at once
    std::unique_ptr<Search> (*make_search)(const Code&, const ReceiverSettings&);

    // Tracking them
    int step_symbols; ///< read from the sample store at one timing and carrier
    /// A reading of the clock takes as many symbols as a start, within these limits.
    int fewest_clock_symbols;
    int most_clock_symbols;
    ChannelProbe::Weighting probe_weighting;

    // Hindsight decodes a disturbed span again from so many windows before its onset, and after.
    int replay_before_symbols;
    int replay_after_symbols;
};

CodeStrategy strategy_for(const WindowLayout& layout);

} // namespace gr::smccm
