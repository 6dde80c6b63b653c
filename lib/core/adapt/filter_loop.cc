// SPDX-License-Identifier: GPL-3.0-or-later
#include "filter_loop.h"

#include <algorithm>
#include <array>

namespace gr::smccm {
namespace {

/// Larger outputs would overflow an update.
constexpr float largest_output_power = 1e18F;

/// Errors past the size of a symbol would only throw the gain loop off.
constexpr float largest_gain_error_power = 1;

/// A start with larger errors would set the budget's first bound too high to learn from.
constexpr double largest_start_error_power = 0.2;

/// After a step, enough to pull in what a few symbols could not measure.
constexpr double bandwidth_after_step = 0.25;

/// A step in level changes power by at least the first ratio. Among a few strong users, one
/// window's energy strays from the mean of so many by up to the second.
constexpr double level_step_ratio = 2;
constexpr double level_spread_ratio = 2.5;
constexpr double usual_energy_updates = 16;

bool is_any_on(const Sample* chip, int antennas)
{
    return std::any_of(chip, chip + antennas, [](Sample value) { return value != Sample(); });
}

} // namespace

FilterLoop::FilterLoop(const Code& code,
                       const DespreaderSettings& settings,
                       const Recipe& recipe,
                       std::unique_ptr<NoiseEstimator> noise)
    : d_settings(settings),
      d_recipe(recipe),
      d_space(code, {code, settings}),
      d_constellation(settings.modulation),
      d_filter(d_space.window_size()),
      d_mixing(settings.antennas),
      d_taps(d_space.window_size()),
      d_scratch(d_space.window_size()),
      d_mixed_window(d_space.window_size()),
      d_criterion(make_criterion(recipe.cost, settings)),
      d_bounds{{},
               FixedBound(d_recipe),
               {d_recipe, d_settings, d_criterion->error_floor(), d_space.window_size(),
                std::move(noise)},
               {}},
      d_bound(&d_bounds[recipe.bound]),
      d_rule(recipe.make_rule({d_space, d_recipe, d_settings, d_filter})),
      d_steps(d_constellation)
{
    d_observation.window.resize(d_space.window_size());
    reset();
}

void FilterLoop::configure(const DespreaderSettings& settings, const Recipe& recipe)
{
    d_settings = settings;
    d_recipe = recipe;
    d_bound = &d_bounds[recipe.bound];
    publish_filter();
}

Pass FilterLoop::run(const Sample* chips,
                     const Sample* channel,
                     const DespreaderOutputs& outputs,
                     std::size_t first,
                     std::size_t count,
                     const LoopMode& mode)
{
    d_observation.given_channel.reset();
    const bool traced = outputs.updated != nullptr || outputs.bound != nullptr ||
                        outputs.taps != nullptr || outputs.channel != nullptr;
    if (channel != nullptr) {
        take_channel(channel + first * d_space.channel_size());
        count = 1;
    }
    if (traced) {
        write_trace(outputs, first);
        count = 1;
    }

    const Sample* window = d_space.layout().window(chips, first);
    Sample* symbols = outputs.symbols + first;
    static const DecisionDirectedCriterion by_decisions;
    static const ConstantModulusCriterion by_modulus;
    const Criterion* criterion = mode.decision_directed ? &by_decisions : d_criterion.get();
    // A default receiver's parts go in by their own types, so that their calls are inlined.
    const Pass pass = mode.decision_directed && d_recipe.bound == Bound::budget
                          ? run_with(by_decisions, d_bounds.budget, window, symbols, count, mode)
                      : d_recipe.cost == Cost::refined && d_recipe.bound == Bound::budget
                          ? run_with(by_modulus, d_bounds.budget, window, symbols, count, mode)
                          : run_with(*criterion, *d_bound, window, symbols, count, mode);
    if (outputs.updated != nullptr) {
        outputs.updated[first] = pass.updated ? 1 : 0;
    }
    return pass;
}

template <typename SomeCriterion, typename SomeBound>
Pass FilterLoop::run_with(const SomeCriterion& criterion,
                          SomeBound& bound,
                          const Sample* chips,
                          Sample* symbols,
                          std::uint64_t count,
                          const LoopMode& mode)
{
    // Updates are rare, so filter ahead and discard what an update outdates.
    const WindowLayout& layout = d_space.layout();
    const auto ahead = static_cast<int>(std::min<std::uint64_t>(
        count, std::min(d_recipe.lookahead_windows, block_symbols - d_block.symbols)));
    std::array<Sample, block_symbols> filtered;
    kernels().filter_windows(d_taps.data(), layout.window_size(), chips, layout.stride(), ahead,
                             filtered.data());

    // Copies, which can stay in registers.
    const Constellation constellation = d_constellation;
    const auto nu = static_cast<float>(d_settings.nu);
    const bool zero_is_an_output = criterion.starts_from_zero_taps();
    GainLoop::Phase phase = d_gain_loop.phase();
    BlockSums block = d_block;

    Pass pass;
    pass.heard = true;
    for (int& i = pass.symbols; i < ahead && !pass.updated && pass.heard; ++i) {
        const Sample* window = layout.window(chips, i);
        const Sample gain = phase.gain;
        Sample output = times(gain, filtered[i]);
        const float power = power_of(output);
        bool informative = power > 0 && power < largest_output_power;
        if (!std::isfinite(power)) {
            ++pass.invalid_symbols;
            output = 0;
            pass.heard = false;
        } else if (!informative) {
            pass.heard = filtered[i] != Sample() ||
                         (zero_is_an_output && is_any_on(window, layout.antennas));
            informative = pass.heard && zero_is_an_output && output == Sample();
        }
        symbols[i] = output;

        const Sample decision = criterion.decision(constellation.nearest(output), d_symbols + i);
        const Sample error = nu * decision - output;
        const float distance_power = power_of(error);
        block.error_power += std::min(distance_power, decision_error_power_cap);
        d_steps.add(filtered[i], std::min(distance_power, decision_error_power_cap));
        if (mode.frozen) {
            continue;
        }

        const float bound_power = bound.power();
        pass.updated = mode.adapts && informative &&
                       bound.admits(criterion.error_power(output, distance_power));
        if (pass.heard) {
            bound.observe({d_mixing.is_none() ? window : window_for_bound(window), gain, decision,
                           mode.gain_is_known});
        }
        if (pass.updated) {
            pass.diverged = !update(window, gain, output, decision, bound_power, mode);
        }
        const bool steers = mode.gain_is_known && distance_power < largest_gain_error_power;
        phase.advance(steers ? times(output, std::conj(error)) : Sample());
    }
    block.symbols += pass.symbols;
    d_symbols += pass.symbols;
    d_block = block;
    d_gain_loop.phase() = phase;
    return pass;
}

bool FilterLoop::update(const Sample* window,
                        Sample gain,
                        Sample output,
                        Sample decision,
                        float bound_power,
                        const LoopMode& mode)
{
    const double scale = d_gain_loop.magnitude();
    const Complex carrier = std::conj(Complex(gain)) / scale;
    kernels().widen(window, scale, d_space.window_size(), d_observation.window.data());
    d_mixing.mix(d_observation.window);
    if (mode.awaits_steps && is_level_step(power_of(output))) {
        return true;
    }
    d_observation.output = times(carrier, Complex(output));
    d_observation.decision = times(carrier, Complex(decision));
    d_observation.bound = std::sqrt(bound_power);
    d_observation.decision_directed = mode.decision_directed;
    d_observation.disturbed = mode.disturbed;
    d_observation.baseline_error_power = mode.baseline_error_power;
    if (!d_rule->update(d_observation)) {
        return false;
    }
    publish_filter();
    return true;
}

/// Whether the observed window and its output have grown or shrunk alike, as after a radio's gain
/// has changed. Updating on it would trade the filter's nulls for what the gain is about to mend.
bool FilterLoop::is_level_step(double output_power)
{
    const auto is_within = [](double ratio, double limit) {
        return ratio < limit && ratio * limit > 1;
    };
    const double energy = dot(d_observation.window, d_observation.window).real();
    if (d_usual_energy > 0 && !is_within(energy / d_usual_energy, level_step_ratio) &&
        !is_within(output_power, level_step_ratio) &&
        is_within(output_power * d_usual_energy / energy, level_spread_ratio)) {
        return true;
    }
    d_usual_energy += (energy - d_usual_energy) / (d_usual_energy > 0 ? usual_energy_updates : 1);
    return false;
}

void FilterLoop::publish_filter()
{
    if (!d_mixing.is_none()) {
        d_scratch = d_filter.taps;
        d_mixing.mix(d_scratch);
    }
    kernels().narrow((d_mixing.is_none() ? d_filter.taps : d_scratch).data(), d_space.window_size(),
                     d_taps.data());
    d_bound->follow(d_filter);
}

/// Only the paper's two bounds read it.
const Sample* FilterLoop::window_for_bound(const Sample* window)
{
    if (d_bound == &d_bounds.dependent) {
        kernels().widen(window, 1, d_space.window_size(), d_scratch.data());
        d_mixing.mix(d_scratch);
        kernels().narrow(d_scratch.data(), d_space.window_size(), d_mixed_window.data());
    }
    return d_mixed_window.data();
}

void FilterLoop::take_channel(const Sample* channel)
{
    PathVector& given = d_observation.given_channel.emplace(d_space.channel_size());
    kernels().widen(channel, 1, d_space.channel_size(), given.data());
    d_mixing.mix(given);
    if (!std::isnormal(given.norm())) {
        d_observation.given_channel.reset();
    }
}

const PathVector& FilterLoop::channel_in_force() const
{
    return d_observation.given_channel ? *d_observation.given_channel : d_filter.channel;
}

void FilterLoop::reset()
{
    d_symbols = 0;
    d_block = {};
    d_bounds.budget.refill();
    restart_noise_estimate(0);
    d_gain_loop = {};
    d_gain_loop.start(1 / d_settings.amplitude.value_or(1), 0, carrier_bandwidth(0));
    d_steps.clear();
    d_mixing = AntennaMixing(d_settings.antennas);
    start_cold();
}

void FilterLoop::start_cold()
{
    // The first path on all antennas, since any one may be dead
    PathVector first_path = PathVector::Zero(d_space.channel_size());
    first_path.head(d_settings.antennas).setOnes();
    d_filter.set_channel(d_space, first_path);
    d_filter.taps = d_settings.nu * d_filter.signature;
    d_rule->start({}, 1);
    d_bounds.budget.start(d_recipe.gamma * d_recipe.gamma);
    pace_budget(d_settings.update_rate.value_or(UpdateBudget::usual_rate), false);
    d_bounds.dependent.start();
    publish_filter();
}

void FilterLoop::start_from(const UserEstimate& start, const AntennaMixing& mixing)
{
    d_mixing = mixing;
    const double magnitude =
        d_settings.amplitude ? 1 / *d_settings.amplitude : std::abs(start.gain);
    const double rotation_rad = d_settings.track_phase ? start.rotation_rad : 0;
    const double phase_rad = d_settings.track_phase ? std::arg(start.gain) : 0;
    d_gain_loop.start(std::polar(magnitude, phase_rad), rotation_rad,
                      carrier_bandwidth(start.carrier_bandwidth));
    d_block.error_power = static_cast<float>(start.error_power * d_block.symbols);
    d_steps.clear();
    d_usual_energy = 0;

    d_filter.set_channel(d_space, start.channel);
    d_filter.taps = d_settings.nu * start.taps;
    d_rule->start(start.statistics, magnitude);
    publish_filter();
    if (d_recipe.cost == Cost::refined) {
        // Where a Gaussian error would exceed it at the wanted rate.
        d_bounds.budget.start(-2 * std::min(start.error_power, largest_start_error_power) *
                              std::log(d_settings.update_rate.value_or(UpdateBudget::usual_rate)));
    }
}

bool FilterLoop::level_gain(const Sample* window)
{
    double power = 0;
    if (d_criterion->starts_from_zero_taps()) {
        power = Eigen::Map<const Eigen::VectorXcf>(window, d_space.window_size())
                    .cast<Complex>()
                    .squaredNorm();
    } else {
        Sample filtered;
        kernels().filter_windows(d_taps.data(), d_space.window_size(), window, 0, 1, &filtered);
        power = power_of(Complex(filtered));
    }
    if (!is_usable_power(power)) {
        return false;
    }
    d_gain_loop.level(power);
    return true;
}

double FilterLoop::carrier_bandwidth(double wanted) const
{
    return d_settings.track_phase ? std::max(wanted, GainLoop::narrowest_bandwidth) : 0;
}

void FilterLoop::forget_carrier()
{
    d_gain_loop.start(gain(), 0, carrier_bandwidth(0));
}

double FilterLoop::block_power() const
{
    return d_steps.mean_power(block_symbols) * power_of(gain());
}

std::optional<GainStep> FilterLoop::follow_step(double baseline_error_power)
{
    const std::optional<GainStep> step = d_steps.find(gain(), rotation_rad(), baseline_error_power);
    if (!step || (step->changes_magnitude && d_settings.amplitude)) {
        return std::nullopt;
    }
    d_gain_loop.start(step->gain, step->rotation_rad,
                      std::max(d_gain_loop.bandwidth(), bandwidth_after_step));
    d_steps.clear();
    return step;
}

void FilterLoop::write_trace(const DespreaderOutputs& outputs, std::size_t index) const
{
    if (outputs.bound != nullptr) {
        outputs.bound[index] = bound();
    }
    if (outputs.taps != nullptr) {
        write_taps(outputs.taps + index * d_space.window_size());
    }
    if (outputs.channel != nullptr) {
        write_channel(outputs.channel + index * d_space.channel_size());
    }
}

void FilterLoop::write_taps(Sample* taps) const
{
    for (std::size_t n = 0; n < d_taps.size(); ++n) {
        taps[n] = times(std::conj(d_gain_loop.gain()), d_taps[n]);
    }
}

void FilterLoop::write_channel(Sample* channel) const
{
    const Complex inverse_gain = std::conj(gain()) / power_of(gain());
    PathVector heard = d_filter.channel;
    d_mixing.unmix(heard);
    for (int tap = 0; tap < d_space.channel_size(); ++tap) {
        channel[tap] = Sample(times(inverse_gain, heard[tap]));
    }
}

} // namespace gr::smccm
