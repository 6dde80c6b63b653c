// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/chip_noise.h"
#include "core/signal/constellation.h"
#include "core/signal/span.h"
#include "symbol_evidence.h"

#include <gnuradio/smccm/core/receiver.h>

namespace gr::smccm {

/// A code's chips, of unit norm
Eigen::VectorXf unit_chips(const Code& code);

/// What the search and the tracks of one code know before any sample has come. Spans in time are
/// counted here; how many dimensions a window has is up to whoever reads one.
struct Plan
{
    /// It keeps the references. With `shares_residual`, other codes are subtracted from the same
    /// samples. `given` has the chips of all the receiver's codes.
    Plan(const Code& code,
         const ReceiverSettings& settings,
         bool shares_residual,
         const std::vector<Eigen::VectorXf>& given);

    const ReceiverSettings& settings;
    Code code;
    Constellation constellation;
    Eigen::VectorXf chips; ///< of unit norm
    /// The other codes of this length, which may fit a transmission better
    std::vector<const Eigen::VectorXf*> rivals;
    bool is_in_orthogonal_set; ///< it has rivals, and is orthogonal to them all
    SymbolEvidence symbol_evidence;
    int period_chips;
    int samples_per_chip; ///< as stored
    int antennas;
    NoiseEqualizer equalizer;
    bool is_long;
    bool shares_residual;

    int echo_chips; ///< how far from the strongest path others are sought, on either side
    /// For each delay that a path may have, as a row: its pulse at the whole chips within reach. A
    /// row of zeros makes their number even.
    Eigen::MatrixXf path_pulses;
    /// How far the clocks that are searched for move a symbol from where the one before puts it
    double most_slide_chips;

    /// Tracks advance by so many symbols at a time. Where they have got to is the frontier.
    int step_symbols;

    int dwell_symbols;
    int longest_dwell_symbols; ///< where strong users fill too much of a shorter one
    int hop_symbols;           ///< from one dwell to the next
    int search_lag_symbols; ///< from a dwell's end to the frontier, so that tracks have cleared it
    int fewest_burst_symbols;
    int reach_back_symbols; ///< how far before its dwell a track may begin

    /// The neighbours that may teach a filter the interference: the fewest, and the most
    int shortest_memory_symbols;
    int longest_memory_symbols;
    int learning_lag_symbols; ///< behind the frontier, so that known newcomers are gone by then
    int later_symbols;        ///< that a symbol waits for, to get its final filter
    int rake_later_symbols;   ///< the same while there is nobody to null

    int release_lag_symbols; ///< from a symbol to the frontier, when it is put out
    int most_held_symbols;   ///< it waits so much longer while it is in doubt

    int reach_chips() const { return echo_chips + 1; }
    /// The evidence that begins a lock
    double needed_nats() const { return -std::log(settings.false_alarm); }
    /// With more, a whole dwell of symbols does not give that much.
    float faintest_seed_misfit() const
    {
        return symbol_evidence.misfit_for(needed_nats(), dwell_symbols);
    }
    /// How far a window and its interpolator reach beyond its code period, on any clock.
    int overhang_chips() const
    {
        return 2 * echo_chips + 20 + static_cast<int>(2 * most_slide_chips * history_symbols());
    }
    /// No track begins or changes further behind the frontier than this.
    int open_symbols() const
    {
        return std::max(search_lag_symbols + longest_dwell_symbols + reach_back_symbols,
                        release_lag_symbols + most_held_symbols) +
               2 * step_symbols;
    }
    /// And none learns from further behind it than this.
    int history_symbols() const
    {
        return std::max(open_symbols() + shortest_memory_symbols / 2,
                        longest_memory_symbols + learning_lag_symbols);
    }
    double chips_for(double symbols) const { return symbols * period_chips; }
    /// A symbol that an end of the input cuts by more than this would be a weak one.
    double most_cut_chips() const
    {
        return std::min(period_chips / 3.0, 0.5 + std::max(period_chips / 16.0, 3.0));
    }

    /// The share of symbols that may teach the filter.
    double update_rate() const;
    /// How much of its usual work the search may do.
    double search_share() const;
};

} // namespace gr::smccm
