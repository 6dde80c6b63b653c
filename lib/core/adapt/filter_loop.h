// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bounds/bound_set.h"
#include "core/signal/antenna_mixing.h"
#include "core/signal/user_estimate.h"
#include "criteria.h"
#include "gain_loop.h"
#include "rules/update_rule.h"
#include "step_detector.h"

#include <gnuradio/smccm/core/despreader.h>

namespace gr::smccm {

/// What the loop is told to do with the next windows.
struct LoopMode
{
    bool frozen = false;       ///< only filter; the other fields then mean nothing
    bool gain_is_known = true; ///< so that the bounds can make sense of the output
    bool adapts = true;
    bool decision_directed = false;
    bool awaits_steps =
        false;              ///< follow_step() will be called, so a change of level needs no update
    bool disturbed = false; ///< the errors are well above `baseline_error_power`
    double baseline_error_power = 1;
};

/// What one call of FilterLoop::run() did. The flags describe its last symbol.
struct Pass
{
    int symbols = 0;
    int invalid_symbols = 0;
    bool heard = false; ///< the window was neither silent nor invalid, as all before it were
    bool updated = false;
    bool diverged = false; ///< the update failed, and the rule needs a new start
};

/// For each window: filter, apply the gain, measure the error by the criterion, and only if the
/// bound admits it, update by the rule. The loop is passive: it knows nothing of locks, and starts
/// or corrects itself only when told to. Only the starts allocate.
class FilterLoop
{
public:
    /// Errors are summed over blocks of so many symbols.
    static constexpr int block_symbols = GainLoop::block_symbols;

    FilterLoop(const Code& code,
               const DespreaderSettings& settings,
               const Recipe& recipe,
               std::unique_ptr<NoiseEstimator> noise);

    /// Takes settings that differ only in what is live.
    void configure(const DespreaderSettings& settings, const Recipe& recipe);

    /// Puts out symbols `first` and on, at least one and at most `count`. It stops after an update
    /// or a window that was not heard, and at the end of a block. The arrays are those of
    /// Despreader::process().
    Pass run(const Sample* chips,
             const Sample* channel,
             const DespreaderOutputs& outputs,
             std::size_t first,
             std::size_t count,
             const LoopMode& mode);

    /// Forgets the gain and all measurements, and starts cold.
    void reset();
    /// From the first path's correlator, as in the paper.
    void start_cold();
    /// The start's first window must be the next one to be run.
    /// It was made behind this mixing.
    void start_from(const UserEstimate& start, const AntennaMixing& mixing);
    void restart_noise_estimate(double power) { d_bounds.dependent.restart_noise_estimate(power); }

    /// Before the first start: sets the gain so that the output has unit power, with this window
    /// counted. False if the window has no level.
    bool level_gain(const Sample* window);

    /// Once block_is_full(): read the error, move the gain and the budget if wanted, and go on.
    bool block_is_full() const { return d_block.symbols == block_symbols; }
    float block_error_power() const { return d_block.error_power / block_symbols; }
    /// The part of that error which lies across the decisions.
    float block_phase_error_power() const { return d_gain_loop.block_phase_error_power(); }
    /// Of the outputs; NaN just after a start or a step.
    double block_power() const;
    /// Takes a sudden change of level, phase or frequency, if one explains the latest errors.
    std::optional<GainStep> follow_step(double baseline_error_power);
    void track_gain(const GainCorrections& corrections) { d_gain_loop.finish_block(corrections); }
    void pace_budget(double rate, bool disturbed) { d_bounds.budget.pace(rate, disturbed); }
    void begin_block() { d_block = {}; }

    void forget_carrier();

    const DespreaderSettings& settings() const { return d_settings; }
    const Recipe& recipe() const { return d_recipe; }
    const CodeSpace& space() const { return d_space; }
    const Constellation& constellation() const { return d_constellation; }
    /// The filter, and the channel in force, are those behind the mixing.
    const AntennaMixing& mixing() const { return d_mixing; }
    const Filter& filter() const { return d_filter; }
    /// The channel that came with the last window, or else the filter's.
    const PathVector& channel_in_force() const;

    std::uint64_t symbols() const { return d_symbols; }
    Complex gain() const { return d_gain_loop.gain(); } ///< the next symbol's
    double gain_magnitude() const { return d_gain_loop.magnitude(); }
    double rotation_rad() const { return d_gain_loop.rotation_rad(); }
    float bound() const { return std::sqrt(d_bound->power()); }
    bool sees_fading() const { return d_rule->sees_fading(); }

    /// With the gain in them.
    void write_taps(Sample* taps) const;
    void write_channel(Sample* channel) const;

private:
    struct BlockSums
    {
        int symbols = 0;
        float error_power = 0;
    };

    template <typename SomeCriterion, typename SomeBound>
    Pass run_with(const SomeCriterion& criterion,
                  SomeBound& bound,
                  const Sample* chips,
                  Sample* symbols,
                  std::uint64_t count,
                  const LoopMode& mode);
    void take_channel(const Sample* channel);
    void write_trace(const DespreaderOutputs& outputs, std::size_t index) const;
    bool update(const Sample* window,
                Sample gain,
                Sample output,
                Sample decision,
                float bound_power,
                const LoopMode& mode);
    bool is_level_step(double output_power);
    void publish_filter();
    const Sample* window_for_bound(const Sample* window);
    double carrier_bandwidth(double wanted) const;

    DespreaderSettings d_settings;
    Recipe d_recipe;
    CodeSpace d_space;
    Constellation d_constellation;

    Filter d_filter;
    AntennaMixing d_mixing;
    std::vector<Sample> d_taps; // d_filter's on the antennas themselves, in single precision
    Vector d_scratch;
    std::vector<Sample> d_mixed_window;
    std::unique_ptr<Criterion> d_criterion;
    BoundSet d_bounds;
    UpdateBound* d_bound; // the one in force
    std::unique_ptr<UpdateRule> d_rule;
    Observation d_observation;

    GainLoop d_gain_loop;
    StepDetector d_steps;
    double d_usual_energy = 0; // of the windows that updated, at the wanted user's level
    BlockSums d_block;
    std::uint64_t d_symbols = 0;
};

} // namespace gr::smccm
