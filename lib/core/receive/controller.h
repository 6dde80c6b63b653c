// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/acquire/blind_start.h"
#include "core/adapt/filter_loop.h"
#include "core/signal/window_buffer.h"
#include "lock_detector.h"
#include "start_pacer.h"
#include "states.h"
#include "update_meter.h"

namespace gr::smccm {

/// Runs one user's filter loop, and makes every decision about it: when it starts, what it adapts
/// on, and whether it is locked. A despreader is one of these.
class Controller
{
public:
    Controller(const Code& code, const DespreaderSettings& settings);

    /// As Despreader's methods of these names.
    void process(const Sample* chips,
                 std::size_t symbols,
                 const DespreaderOutputs& outputs,
                 const Sample* channel = nullptr);
    void configure(const DespreaderSettings& settings);
    void reset();
    void set_frozen(bool frozen) { d_frozen = frozen; }
    bool frozen() const { return d_frozen; }
    DespreaderStatus status() const;

    /// Makes a blind start on these windows, of which the first is the next to be processed.
    void start_on(const Matrix& windows);

    /// A trained or cold-started filter has no blind start, and locks by small errors alone.
    bool starts_blindly() const { return d_loop.recipe().start_symbols > 0; }

    bool locked() const { return is_locked(d_state); }
    /// Relative to a symbol's power, over about the last 128.
    double error_power() const;
    const CodeStrategy& strategy() const { return d_strategy; }
    const FilterLoop& loop() const { return d_loop; }

private:
    void handle(Event event) { d_state = next_state(d_state, event); }
    void drop_lock(Event event, double error_power);
    LoopMode loop_mode() const;
    bool gathers() const;

    void level_gain(const Sample* window);
    void recover_from_divergence();
    void gather(const Sample* window, bool updated);
    void verify_identity();
    void set_start_symbols(int symbols);
    void try_early_start();
    bool try_blind_start();
    AntennaMixing mixing_for(const Matrix& windows) const;
    void adopt(const Start& start, const AntennaMixing& mixing);
    void review_block();
    bool follows_steps() const;
    double review_errors();

    CodeStrategy d_strategy;
    FilterLoop d_loop;
    BlindStarter d_starter;
    StartPacer d_pacer;
    LockDetector d_detector;

    State d_state = State::starting;
    bool d_frozen = false;
    WindowBuffer d_gathered;
    int d_gathered_updates = 0;

    UpdateMeter d_updates;
    std::uint64_t d_invalid_symbols = 0;
    std::uint64_t d_starts = 0;
    double d_moment_sinr_db = INFINITY; // from the last attempt at a start
};

} // namespace gr::smccm
