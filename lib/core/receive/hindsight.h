// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/acquire/alias_check.h"
#include "gain_smoother.h"
#include "silence_detector.h"

#include <deque>

namespace gr::smccm {

/// Holds a locked user's symbols back for a while, and decodes them with what came after. All get
/// their carrier from both sides. Where errors jump, as when a strong user enters, it waits for
/// more windows, replays the span from the sample store, and solves for a filter that suits all of
/// it.
class Hindsight
{
public:
    enum class Verdict : std::uint8_t
    {
        waiting, ///< for more symbols
        decoded, ///< decoded() has the next ones
        lost     ///< the user is gone from onset_chip() on; call give_up()
    };

    /// `possible_gaps` are the chips, in order, before which a radio's tags allow for lost samples.
    Hindsight(const StoreView& view,
              Controller& controller,
              const std::deque<double>& possible_gaps);

    /// The baselines stay as they are, and so does a filter that may not adapt or track.
    bool applies() const;

    /// For a new lock, whose symbols should have about this error. So many have been seen already.
    void start(double error_power, int verified_symbols = 0);
    /// Before each step of symbols, and then for each of them.
    void begin_step(double window_start);
    void hold(const FirstPass& passed) { d_smoother.append(d_held, passed); }

    /// With `ending`, no more symbols will come.
    Verdict review(bool ending);
    const std::vector<FirstPass>& decoded() const { return d_decoded; }

    /// Where the trouble began, which a tag nearby knows best.
    double onset_chip() const;
    /// Whether the user just stopped there, and all else went on.
    bool fell_silent() const { return d_end_chip.has_value(); }

    /// All that is held, as well as it can be decoded.
    const std::vector<FirstPass>& give_up();

    bool empty() const { return waiting_symbols() == 0; }
    /// The earliest that it may replay.
    double oldest_chip() const { return d_held.empty() ? INFINITY : d_held[0].passed.window.start; }
    static int most_symbols(const CodeStrategy& strategy);

private:
    int waiting_symbols() const { return length_of(d_held) - d_next; }
    double mean_error_power(int first, int end) const;
    void release(int end);
    double replay_price_ns() const;
    bool find_end();
    void end_at(int index);
    bool replay();
    bool is_mended() const;
    std::optional<double> tagged_gap_chip() const;
    bool is_disturbed(int end) const;
    Verdict look_into_disturbance(bool ending);
    bool improves(const Start& start, int first) const;
    void overwrite(const Start& start, int first, double loop_turn_rad);

    StoreView d_view;
    Controller& d_controller;
    const std::deque<double>& d_possible_gaps;
    BlindStarter d_starter;
    AliasCheck d_alias_check;
    SilenceDetector d_silence;
    GainSmoother d_smoother;
    LockThresholds d_thresholds;
    WorkBudget d_budget;

    std::vector<HeldSymbol> d_held; // some that have gone out, then those that wait
    int d_next = 0;                 // the first that waits
    int d_replayed_until = 0;       // no disturbance before this is looked into again
    int d_verified_until = 0;
    bool d_disturbed = false;
    std::optional<double> d_gap_chip;
    std::optional<double> d_end_chip;
    double d_baseline_error_power = 1;
    std::vector<FirstPass> d_decoded;
};

} // namespace gr::smccm
