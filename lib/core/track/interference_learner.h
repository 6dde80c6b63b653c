// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/adapt/bounds/update_budget.h"
#include "demodulator.h"

namespace gr::smccm {

/// The set-membership loop of a track. Each output's error is checked against a bound, and only the
/// windows that exceed it are informative. They call for a new filter, and teach it the
/// interference. A filter learns from both sides of a symbol, and never from that symbol's own
/// window.
class InterferenceLearner
{
public:
    /// It keeps the references. Stronger users fill about so many dimensions.
    InterferenceLearner(const Plan& plan,
                        Record& record,
                        Demodulator& demodulator,
                        double strong_rank);

    /// What the outputs should have. It comes before the rest.
    void expect_error(float power) { d_error_power = d_noise_power = power; }

    /// Checks these symbols' errors, once each.
    void select(const Range& symbols);
    /// Whether the informative symbols since the last update are worth another.
    bool is_due() const;

    /// Whether a segment's decisions are not to be trusted.
    bool is_disturbed(const Record::Segment& segment) const;
    /// Marks such segments for the next update. True if there are any.
    bool mark_disturbed(const Range& segments);

    /// Gives these segments the white fingers, whitened if that serves better. Windows are taken
    /// from the symbols that are `readable`. If `is_provisional` another update will follow, and
    /// safe decisions are enough.
    void update(const Range& segments,
                const Range& readable,
                const std::shared_ptr<const Fingers>& white,
                bool is_provisional);

private:
    /// The fingers for some segments, and the shares that leave each of their windows out
    struct Solution
    {
        std::shared_ptr<const Fingers> fingers;
        std::vector<std::pair<std::int64_t, float>> left_out_shares;
        float loading_energy = 0;
    };

    /// Typical of some segments
    struct Errors
    {
        float power;       ///< in the outputs
        float noise_power; ///< in one sample, that would cause them
        float level;
    };

    void update_part(const Range& segments,
                     const Range& readable,
                     const std::shared_ptr<const Fingers>& white,
                     bool is_provisional);
    std::vector<std::int64_t> teachers(const Range& symbols, const Range& near) const;
    Sample own_signal_in(std::int64_t index) const;
    Solution solve(const std::vector<std::int64_t>& teachers,
                   const Range& taught,
                   const std::shared_ptr<const Fingers>& white) const;
    float apply(const Solution& solution, const Range& segments);
    Errors errors_in(const Range& segments) const;

    const Plan& d_plan;
    Record& d_record;
    Demodulator& d_demodulator;
    UpdateBudget d_bound;

    int d_memory_symbols;
    bool d_has_filter = false;
    bool d_is_white = true;
    int d_trials = 0; // of another memory, since it last changed
    int d_updates_to_trial = 0;

    float d_error_power = 0; // of the outputs, just after an update
    float d_noise_power = 0; // in one sample, as far as the outputs show it
    float d_level = 0;
    int d_informative = 0; // since the last update
    float d_surprise = 0;  // by their errors
};

} // namespace gr::smccm
