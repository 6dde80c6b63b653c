// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller.h"

#include "core/settings/table.h"
#include "sinr.h"

namespace gr::smccm {
namespace {

/// Higher than a search's, as a start still has to pass the identity check before it locks.
constexpr double start_false_alarm = 1e-4;

/// In a crowd, a long code's start doubles its windows, up to so many.
constexpr int longest_start_symbols = 256;

/// A running filter whose output power is off by more than this has lost its user or its gain.
constexpr double plausible_level_ratio = 4;

/// What the detector starts from when nothing is known: errors as large as the symbols.
constexpr double unknown_error_power = 1;

/// From the second and fourth moments (M2M4), which needs neither decisions nor phase.
double moment_sinr_db(const Vector& outputs)
{
    const double second = outputs.cwiseAbs2().mean();
    const double fourth = outputs.cwiseAbs2().cwiseAbs2().mean();
    const double signal = std::sqrt(std::max(0.0, 2 * second * second - fourth));
    return sinr_db_from(second > 0 ? 1 - signal / second : 1);
}

/// A blind start has an arbitrary phase. This gives its channel the phase of the one in use, and
/// turns its symbols by whole constellation steps to agree with those before.
void align_phase(Start& start, const FilterLoop& loop)
{
    const Complex turn = std::polar(1.0, std::arg(dot(start.channel, loop.channel_in_force())));
    start.channel *= turn;
    start.taps *= turn;
    start.gain *= turn;
    const double offset_rad = std::arg(start.gain * std::conj(loop.gain()));
    const double turn_rad =
        std::remainder(offset_rad, loop.constellation().step_rad()) - offset_rad;
    start.gain *= std::polar(1.0, turn_rad);
}

} // namespace

Controller::Controller(const Code& code, const DespreaderSettings& settings)
    : d_strategy(strategy_for({code, settings})),
      d_loop(code,
             settings,
             recipe_for(settings, d_strategy),
             d_strategy.make_noise_estimator(WindowLayout(code, settings).window_size())),
      d_starter(d_loop.space(), d_loop.constellation(), d_strategy, start_false_alarm),
      d_pacer(d_strategy, d_loop.recipe().start_symbols),
      d_detector(settings.modulation),
      d_gathered(d_loop.space().window_size(), d_loop.recipe().start_symbols)
{
    reset();
}

void Controller::configure(const DespreaderSettings& settings)
{
    validate_change(d_loop.space().code(), d_loop.settings(), settings);
    d_loop.configure(settings, recipe_for(settings, d_strategy));
}

void Controller::reset()
{
    d_loop.reset();
    set_start_symbols(d_loop.recipe().start_symbols);
    d_detector.restart(unknown_error_power);
    d_updates = {};
    d_invalid_symbols = d_starts = 0;
    d_moment_sinr_db = INFINITY;
    d_state = State::starting;
    if (!starts_blindly() && d_loop.settings().amplitude) {
        handle(Event::started);
    }
}

void Controller::set_start_symbols(int symbols)
{
    d_pacer = StartPacer(d_strategy, symbols);
    d_gathered.clear(symbols);
}

void Controller::process(const Sample* chips,
                         std::size_t symbols,
                         const DespreaderOutputs& outputs,
                         const Sample* channel)
{
    const WindowLayout& layout = d_loop.space().layout();
    for (std::size_t done = 0; done < symbols;) {
        if (d_state == State::starting && !d_frozen) {
            level_gain(layout.window(chips, done));
        }
        const std::size_t most = d_state == State::starting ? 1
                                 : gathers()                ? d_gathered.room()
                                                            : symbols;
        const std::size_t count = std::min(most, symbols - done);
        const Pass pass = d_loop.run(chips, channel, outputs, done, count, loop_mode());
        done += pass.symbols;
        d_invalid_symbols += pass.invalid_symbols;
        for (std::size_t i = done - pass.symbols; i + 1 < done && gathers(); ++i) {
            gather(layout.window(chips, i), false);
        }
        if (pass.diverged) {
            recover_from_divergence();
        }

        const bool gathered = pass.heard && gathers();
        // The windows of the first start count as updates as they come.
        if (pass.updated || (gathered && d_state == State::starting)) {
            d_updates.count();
            if (outputs.updated != nullptr) {
                outputs.updated[done - 1] = 1;
            }
        }
        if (gathered) {
            gather(layout.window(chips, done - 1), pass.updated);
        }
        if (d_loop.block_is_full()) {
            review_block();
        }
    }
}

LoopMode Controller::loop_mode() const
{
    LoopMode mode;
    mode.frozen = d_frozen;
    mode.gain_is_known = d_state != State::starting;
    mode.adapts = locked() || d_state == State::recovering;
    mode.decision_directed = locked() && d_loop.recipe().cost == Cost::refined &&
                             d_loop.settings().refine && d_detector.decisions_reliable();
    mode.awaits_steps = follows_steps();
    mode.disturbed = d_detector.disturbed();
    mode.baseline_error_power = d_detector.baseline_error_power();
    return mode;
}

/// Whether windows are being collected, for an identity check or a blind start.
bool Controller::gathers() const
{
    return !d_frozen && (d_state == State::verifying || (!locked() && starts_blindly()));
}

void Controller::level_gain(const Sample* window)
{
    if (!d_loop.settings().amplitude && d_loop.level_gain(window) && !starts_blindly()) {
        handle(Event::started); // a trained filter finds the rest of the gain itself
    }
}

void Controller::drop_lock(Event event, double error_power)
{
    d_detector.restart(error_power);
    handle(event);
}

void Controller::recover_from_divergence()
{
    drop_lock(Event::filter_lost, unknown_error_power);
    d_pacer.forget_failures();
    if (!starts_blindly()) {
        d_loop.start_cold();
        handle(Event::started);
    }
}

void Controller::gather(const Sample* window, bool updated)
{
    d_gathered_updates = (d_gathered.empty() ? 0 : d_gathered_updates) + (updated ? 1 : 0);
    d_gathered.add(window);
    if (d_state == State::starting && d_gathered.count() == d_strategy.early_start_symbols) {
        try_early_start();
    }
    if (!d_gathered.full()) {
        return;
    }
    if (d_state == State::verifying && d_pacer.allows_check()) {
        verify_identity();
    }
    const bool needs_more = !locked() && try_blind_start();
    d_gathered.clear();
    if (needs_more) {
        set_start_symbols(2 * static_cast<int>(d_gathered.windows().cols()));
    }
}

void Controller::verify_identity()
{
    if (d_starter.confirms_identity(d_loop.mixing().mixed(d_gathered.windows()),
                                    d_loop.filter().taps * d_loop.gain_magnitude())) {
        handle(Event::identity_confirmed);
    } else {
        drop_lock(Event::lock_lost, d_detector.error_power());
    }
}

/// If it fails, the windows go on towards the full start.
void Controller::try_early_start()
{
    if (d_loop.recipe().cost != Cost::refined || d_loop.settings().start_symbols) {
        return;
    }
    const Matrix windows = d_gathered.windows().leftCols(d_gathered.count());
    const AntennaMixing mixing = mixing_for(windows);
    if (Start start = d_starter.early_start(mixing.mixed(windows)); start.verified) {
        align_phase(start, d_loop);
        adopt(start, mixing);
    }
}

/// True if the next one should have more windows.
bool Controller::try_blind_start()
{
    const Matrix& heard = d_gathered.windows();
    const AntennaMixing mixing = mixing_for(heard);
    const Matrix mixed = mixing.is_none() ? Matrix() : mixing.mixed(heard);
    const Matrix& windows = mixing.is_none() ? heard : mixed;
    const bool tried = d_pacer.allows_start(d_starter, windows);
    const bool may_wait =
        !d_loop.settings().start_symbols && windows.cols() < longest_start_symbols;
    Start start = tried ? d_starter.start(windows, may_wait) : Start();
    if (tried && !start.usable) {
        return start.lacks_windows;
    }
    Vector taps = d_loop.filter().taps;
    d_loop.mixing().mix(taps);
    const Vector running = adjoint_product(heard, taps) * d_loop.gain_magnitude();
    d_moment_sinr_db = moment_sinr_db(running);
    if (d_state == State::recovering) {
        // Short of a lock, the running filter knows more than one block of windows does.
        const double nu = d_loop.settings().nu;
        const double level = running.cwiseAbs2().mean() / (nu * nu);
        if (!start.verified && level > 1 / plausible_level_ratio && level < plausible_level_ratio) {
            // The rotation may be what lost the lock; the next one will measure it anew.
            d_loop.forget_carrier();
            return start.lacks_windows;
        }
        d_updates.count_past(tried ? windows.cols() - d_gathered_updates : 0);
    }
    if (tried) {
        start.move_to(start.statistics.windows);
        align_phase(start, d_loop);
        adopt(start, mixing);
    }
    return start.lacks_windows;
}

void Controller::start_on(const Matrix& windows)
{
    const AntennaMixing mixing = mixing_for(windows);
    if (const Start start = d_starter.start(mixing.mixed(windows), false); start.usable) {
        adopt(start, mixing);
    }
}

/// A known amplitude or noise power is one on the antennas themselves.
AntennaMixing Controller::mixing_for(const Matrix& windows) const
{
    const DespreaderSettings& settings = d_loop.settings();
    return settings.amplitude || settings.noise_power ? d_loop.mixing()
                                                      : d_loop.mixing().for_windows(windows);
}

void Controller::adopt(const Start& start, const AntennaMixing& mixing)
{
    d_loop.start_from(start, mixing);
    if (d_state != State::starting) {
        // The last measurement may be of silence, or from before a step in level.
        d_loop.restart_noise_estimate(start.error_power /
                                      (power_of(start.gain) * start.taps.squaredNorm()));
    }
    d_detector.restart(start.error_power);
    d_gathered.clear();
    ++d_starts;
    if (start.verified) {
        d_pacer.forget_failures();
    }
    handle(start.verified ? Event::acquired : Event::started);
}

bool Controller::follows_steps() const
{
    const DespreaderSettings& settings = d_loop.settings();
    return locked() && !d_frozen && starts_blindly() && settings.track_phase && settings.nu == 1;
}

/// Looks for a sudden change behind a poor block. Returns the error power to judge the lock by.
double Controller::review_errors()
{
    const double block_error_power = d_loop.block_error_power();
    if (!follows_steps() || !d_detector.stands_out(block_error_power)) {
        return block_error_power;
    }
    if (const auto step = d_loop.follow_step(d_detector.baseline_error_power())) {
        if (step->changes_magnitude) { // a far stronger user would look the same
            handle(Event::capture_suspected);
        }
        return step->error_power;
    }
    if (d_detector.signal_vanished(d_loop.block_power())) {
        drop_lock(Event::lock_lost, block_error_power);
    }
    return block_error_power;
}

/// Once in eight symbols: the lock, then the gain loop and the update budget.
void Controller::review_block()
{
    const double error_power = review_errors();
    d_detector.observe(error_power, d_loop.block_phase_error_power());
    if (!d_detector.holds_lock()) {
        handle(Event::lock_lost);
    }
    if (starts_blindly()) {
        if (d_detector.suspects_capture() ||
            (d_state == State::tracking && d_detector.is_marginal() &&
             d_pacer.allows_routine_check())) {
            handle(Event::capture_suspected);
        }
    } else if (!locked() && d_detector.allows_lock()) {
        d_detector.restart(d_detector.error_power());
        handle(Event::acquired);
    }

    const DespreaderSettings& settings = d_loop.settings();
    const bool disturbed = d_detector.disturbed();
    if (d_state != State::starting && !d_frozen) {
        GainCorrections corrections;
        corrections.baseline_error_power = d_detector.baseline_error_power();
        if (!d_detector.error_spike()) {
            // Unlocked, a fixed gain and the constraint keep the filter on the wanted user.
            corrections.magnitude = locked() && !disturbed && !settings.amplitude &&
                                    d_loop.recipe().cost != Cost::trained;
            corrections.frequency = corrections.bandwidth =
                locked(); // on noise they would wander off
        }
        d_loop.track_gain(corrections);
    }

    const double steady_rate =
        d_detector.low_snr() ? UpdateBudget::low_snr_rate : UpdateBudget::usual_rate;
    const double rate = d_loop.sees_fading() ? UpdateBudget::fading_rate : steady_rate;
    d_loop.pace_budget(settings.update_rate.value_or(rate), disturbed);

    d_pacer.earn(FilterLoop::block_symbols *
                 settings.update_rate.value_or(UpdateBudget::usual_rate));
    d_updates.finish_block(FilterLoop::block_symbols, d_loop.symbols());
    d_loop.begin_block();
}

double Controller::error_power() const
{
    return d_detector.error_power() / (d_loop.settings().nu * d_loop.settings().nu);
}

DespreaderStatus Controller::status() const
{
    DespreaderStatus status;
    status.symbols = d_loop.symbols();
    status.updates = d_updates.updates();
    status.invalid_symbols = d_invalid_symbols;
    status.starts = d_starts;
    status.locked = locked();
    status.sinr_db = decided_sinr_db(error_power(), d_loop.settings().modulation);
    if (!status.locked) { // wrong decisions flatter the estimate
        status.sinr_db = std::min(status.sinr_db, d_moment_sinr_db);
    }
    status.update_rate = d_updates.rate();
    status.bound = d_loop.bound();
    status.carrier_cycles_per_symbol = d_loop.rotation_rad() / two_pi;
    return status;
}

} // namespace gr::smccm
