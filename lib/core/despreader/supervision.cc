// SPDX-License-Identifier: GPL-3.0-or-later
// The loop's life cycle: construction, blind starts, and what it reports.
#include "core/require.h"
#include "loop.h"

namespace gr::smccm {
namespace {

constexpr double start_false_alarm = 1e-4;

std::unique_ptr<UpdateRule> make_rule(const RuleContext& context)
{
    switch (context.recipe.criterion) {
    case Criterion::refined:
        return context.recipe.recursion == Recursion::rls ? make_refined_rls(context)
                                                          : make_refined_sg(context);
    case Criterion::trained:
        return make_trained_rls(context);
    default:
        return make_classic_rule(context);
    }
}

/// From the second and fourth moments, which needs neither decisions nor phase.
double moment_sinr_db(const Vector& outputs)
{
    const double second = outputs.cwiseAbs2().mean();
    const double fourth = outputs.cwiseAbs2().cwiseAbs2().mean();
    const double signal = std::sqrt(std::max(0.0, 2 * second * second - fourth));
    return sinr_db_from(second > 0 ? 1 - signal / second : 1);
}

} // namespace

Despreader::Loop::Loop(const Code& code, const DespreaderSettings& settings)
    : d_code(code),
      d_settings(settings),
      d_recipe(recipe_for(settings, length_of(code))),
      d_space(code, settings.paths),
      d_constellation(settings.modulation),
      d_filter{Vector(d_space.window_chips()), {}, Vector(d_space.window_chips())},
      d_taps(d_space.window_chips()),
      d_rake(d_space.window_chips()),
      d_rule(make_rule({d_space, d_recipe, d_settings, d_filter})),
      d_given_channel(settings.paths),
      d_lock(settings.modulation),
      d_noise(d_space.window_chips(), d_recipe.long_code),
      d_gathered(d_space.window_chips(), d_recipe.start_symbols)
{
    d_observation.window.resize(d_space.window_chips());
    reset();
}

void Despreader::Loop::configure(const DespreaderSettings& settings)
{
    validate(d_code, settings);
    require(differ_only_in_live_settings(d_settings, settings),
            "only the bound and its constants, step_size, forgetting and refine can change while "
            "running; make a new despreader for the others");
    d_settings = settings;
    d_recipe = recipe_for(settings, d_space.code_chips());
    publish_filter();
}

void Despreader::Loop::reset()
{
    d_counts = {};
    d_block = {};
    d_budget = {};
    d_noise.reset();
    d_gathered_windows = d_first_windows = 0;
    d_in_doubt = false;
    d_first_energy = 0;
    d_moment_sinr_db = INFINITY;
    d_gain_loop.start(1 / d_settings.amplitude.value_or(1), 0);
    d_gain = Sample(d_gain_loop.gain());
    start_cold();
    d_started = d_recipe.start_symbols == 0 && d_settings.amplitude.has_value();
}

void Despreader::Loop::start_cold()
{
    d_filter.set_channel(d_space, PathVector::Unit(d_space.paths(), 0));
    d_filter.taps = d_settings.nu * d_filter.signature;
    d_rule->start({}, 1);
    d_sound = true;
    d_lock.restart(false, 1);
    d_budget.start(d_recipe.gamma * d_recipe.gamma);
    d_budget.pace(d_settings.update_rate.value_or(UpdateBudget::usual_rate), false);
    d_bounds.start(d_recipe.gamma -
                   (d_recipe.criterion == Criterion::minimum_variance ? d_settings.nu : 0));
    publish_filter();
}

/// Until the first start the output is a correlator's, scaled to unit power.
void Despreader::Loop::guess_gain(const Sample* window, Sample filtered)
{
    if (d_settings.amplitude) {
        return;
    }
    const bool trained = d_recipe.criterion == Criterion::trained;
    const double energy = trained
                              ? Eigen::Map<const Eigen::VectorXcf>(window, d_space.window_chips())
                                    .cast<Complex>()
                                    .squaredNorm()
                              : power_of(Complex(filtered));
    if (energy > 1e-34 && energy < 1e34) {
        d_first_energy += energy;
        d_gain_loop.set_magnitude(std::sqrt(++d_first_windows / d_first_energy));
        d_gain = Sample(d_gain_loop.gain());
        d_started = trained; // a trained filter finds the gain itself
    }
}

void Despreader::Loop::gather(const Sample* window, bool updated)
{
    d_gathered_updates = (d_gathered_windows == 0 ? 0 : d_gathered_updates) + (updated ? 1 : 0);
    kernels().widen(window, 1, d_space.window_chips(), d_gathered.col(d_gathered_windows++).data());
}

void Despreader::Loop::use_gathered()
{
    d_gathered_windows = 0;
    d_in_doubt = false;
    if (d_lock.locked() &&
        !keeps_to_code(d_gathered, d_filter.taps * d_gain_loop.magnitude(), d_space,
                       {d_constellation, d_recipe.long_code, start_false_alarm})) {
        unlock();
    }
    if (!d_lock.locked() && d_starts_itself) {
        try_start();
    }
}

/// After a blind start, a lock is only ever declared here, where the user's identity is checked.
void Despreader::Loop::try_start()
{
    Start start =
        blind_start(d_gathered, d_space, {d_constellation, d_recipe.long_code, start_false_alarm});
    if (!start.usable) {
        return;
    }
    const Vector running = adjoint_product(d_gathered, d_filter.taps) * d_gain_loop.magnitude();
    d_moment_sinr_db = moment_sinr_db(running);

    if (d_started && d_sound) {
        // Short of a lock, the running filter knows more than one block of windows does.
        const double level = running.cwiseAbs2().mean() / (d_settings.nu * d_settings.nu);
        const bool level_is_right = level > 0.25 && level < 4;
        if (!start.verified && level_is_right) {
            // The rotation may be what lost the lock; the next one will measure it anew.
            d_gain_loop.start(d_gain, 0);
            return;
        }
        // The first start's windows were counted as they came.
        d_counts.updates += d_gathered.cols() - d_gathered_updates;
    }

    start.gain *= std::polar(1.0, -start.rotation_rad * start.evidence.windows);
    align_with_running_filter(start);
    adopt(start);
}

/// A blind start has an arbitrary phase. This gives its channel the phase of the one in use, and
/// turns its symbols by whole constellation steps to agree with those before.
void Despreader::Loop::align_with_running_filter(Start& start) const
{
    const PathVector& previous =
        d_observation.given_channel != nullptr ? d_given_channel : d_filter.channel;
    const Complex turn = std::polar(1.0, std::arg(dot(start.channel, previous)));
    start.channel *= turn;
    start.taps *= turn;
    start.gain *= turn;
    const double offset_rad = std::arg(start.gain * std::conj(Complex(d_gain)));
    start.gain *=
        std::polar(1.0, std::remainder(offset_rad, d_constellation.step_rad()) - offset_rad);
}

void Despreader::Loop::adopt(const Start& start)
{
    const double magnitude =
        d_settings.amplitude ? 1 / *d_settings.amplitude : std::abs(start.gain);
    const double rotation_rad = d_settings.track_phase ? start.rotation_rad : 0;
    const double phase_rad = d_settings.track_phase ? std::arg(start.gain) : 0;
    d_gain = Sample(std::polar(magnitude, phase_rad));
    // The gain loop holds the phase at the start of the block.
    d_gain_loop.start(std::polar(magnitude, phase_rad + rotation_rad * d_block.symbols),
                      rotation_rad);
    d_block.error_power = static_cast<float>(start.error_power * d_block.symbols);
    d_block.gain_error = 0;

    d_filter.set_channel(d_space, start.channel);
    d_filter.taps = d_settings.nu * start.taps;
    d_rule->start(start.evidence, magnitude);
    publish_filter();
    d_lock.restart(start.verified, start.error_power);
    if (d_recipe.criterion == Criterion::refined) {
        // Where a Gaussian error would exceed it at the wanted rate.
        d_budget.start(-2 * std::min(start.error_power, 0.2) *
                       std::log(d_settings.update_rate.value_or(UpdateBudget::usual_rate)));
    }
    if (d_started) { // the last measurement may be of silence, or from before a step in level
        d_noise.reset(start.error_power / (power_of(start.gain) * start.taps.squaredNorm()));
    }
    d_started = d_sound = true;
    d_in_doubt = false;
    d_gathered_windows = 0;
    ++d_counts.starts;
}

DespreaderStatus Despreader::Loop::status() const
{
    DespreaderStatus status = d_counts;
    status.updates += d_block.updates;
    status.locked = d_lock.locked();
    status.sinr_db = sinr_db_from(error_power());
    if (!status.locked) { // wrong decisions flatter the estimate
        status.sinr_db = std::min(status.sinr_db, d_moment_sinr_db);
    }
    status.bound = std::sqrt(bound_power());
    status.carrier_cycles_per_symbol = d_gain_loop.rotation_rad() / two_pi;
    return status;
}

} // namespace gr::smccm
