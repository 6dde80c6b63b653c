// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blind_start.h"
#include "dependent_bounds.h"
#include "gain_loop.h"
#include "lock_detector.h"
#include "noise_estimator.h"
#include "update_budget.h"
#include "update_rule.h"

#include <gnuradio/smccm/core/despreader.h>

namespace gr::smccm {

/// The one receiver loop. loop.cc holds the per-symbol path, supervision.cc starting and locking.
class Despreader::Loop
{
public:
    Loop(const Code& code, const DespreaderSettings& settings);

    void process(const Sample* chips,
                 std::size_t symbols,
                 const DespreaderOutputs& outputs,
                 const Sample* channel);

    void configure(const DespreaderSettings& settings);
    void reset();
    void set_frozen(bool frozen) { d_frozen = frozen; }
    bool frozen() const { return d_frozen; }

    /// For a caller that makes blind starts itself: the loop will make none.
    void leave_starts_to_caller() { d_starts_itself = false; }

    /// Takes a start whose first window is the next one to be processed.
    void adopt(const Start& start);
    void unlock() { d_lock.restart(false, d_lock.error_power()); }
    void hand_over_rotation(double rotation_rad) { d_gain_loop.hand_over(rotation_rad); }

    const DespreaderSettings& settings() const { return d_settings; }
    const Recipe& recipe() const { return d_recipe; }
    const CodeSpace& space() const { return d_space; }
    const Code& code() const { return d_code; }
    const Constellation& constellation() const { return d_constellation; }
    bool locked() const { return d_lock.locked(); }
    double rotation_rad() const { return d_gain_loop.rotation_rad(); }
    Complex gain() const { return d_gain; }
    double error_power() const { return d_lock.error_power() / (d_settings.nu * d_settings.nu); }
    DespreaderStatus status() const;
    void write_taps(Sample* taps) const;
    void write_channel(Sample* channel) const;

    /// The gain loop, the lock detector and the budget's pace move once in so many symbols.
    static constexpr int block_symbols = GainLoop::block_symbols;

private:
    /// Sums over the current block of symbols.
    struct Block
    {
        int symbols = 0;
        int updates = 0;
        float error_power = 0;
        Sample gain_error = 0;
    };

    int run_plain(const Sample* chips, const Sample* filtered, int count, Sample* symbols);
    bool run_symbol(const Sample* window,
                    Sample filtered,
                    const DespreaderOutputs& outputs,
                    std::size_t index,
                    const Sample* channel);
    bool trusts_decisions() const;
    bool is_plain() const;
    float bound_error_power(Sample output, float decision_error_power) const;
    float bound_power() const;
    void take_channel(const Sample* channel);
    void track_bounds(const Sample* window, Sample decision);
    void update(const Sample* window, Sample output, Sample decision, float bound_power);
    void publish_filter();
    void finish_block();

    void start_cold();
    void guess_gain(const Sample* window, Sample filtered);
    void gather(const Sample* window, bool updated);
    void use_gathered();
    void try_start();
    void align_with_running_filter(Start& start) const;

    Code d_code;
    DespreaderSettings d_settings;
    Recipe d_recipe;
    CodeSpace d_space;
    Constellation d_constellation;

    Filter d_filter;
    std::vector<Sample> d_taps; // d_filter's, in single precision
    std::vector<Sample> d_rake;
    double d_taps_energy = 1;
    std::unique_ptr<UpdateRule> d_rule;
    Observation d_observation;
    PathVector d_given_channel;

    GainLoop d_gain_loop;
    Sample d_gain; // the next symbol's
    LockDetector d_lock;
    UpdateBudget d_budget;
    DependentBounds d_bounds;
    NoiseEstimator d_noise;
    Block d_block;

    Matrix d_gathered;
    int d_gathered_windows = 0;
    int d_gathered_updates = 0;
    bool d_in_doubt = false; // locked, but gathering windows to check on whom
    bool d_starts_itself = true;
    bool d_started = false;
    bool d_sound = true;
    bool d_frozen = false;
    double d_first_energy = 0;
    int d_first_windows = 0;
    double d_moment_sinr_db = INFINITY; // from the last start attempt
    DespreaderStatus d_counts;
};

} // namespace gr::smccm
