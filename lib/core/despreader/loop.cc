// SPDX-License-Identifier: GPL-3.0-or-later
#include "loop.h"

#include <array>

namespace gr::smccm {
namespace {

constexpr auto error_power_cap = static_cast<float>(LockDetector::error_power_cap);

/// False for NaN, for outputs too large to adapt on, and for the exact zero of silence.
bool is_informative(float output_power)
{
    return output_power > 0 && output_power < 1e18F;
}

/// Outliers would only throw the gain loop off.
Sample gain_error_of(Sample output, Sample error, float error_power)
{
    return error_power < 1 ? times(output, std::conj(error)) : Sample();
}

} // namespace

void Despreader::Loop::process(const Sample* chips,
                               std::size_t symbols,
                               const DespreaderOutputs& outputs,
                               const Sample* channel)
{
    const int stride = d_space.code_chips();
    const bool only_symbols = outputs.updated == nullptr && outputs.bound == nullptr &&
                              outputs.taps == nullptr && outputs.channel == nullptr &&
                              channel == nullptr;
    d_observation.given_channel = nullptr;
    std::array<Sample, block_symbols> filtered;
    for (std::size_t done = 0; done < symbols;) {
        // Updates are rare, so filter ahead and discard what an update outdates.
        const int ahead = d_recipe.bound == Bound::none || d_recipe.long_code ? 1 : block_symbols;
        const int count = static_cast<int>(std::min<std::size_t>(
            symbols - done, std::min(ahead, block_symbols - d_block.symbols)));
        const Sample* window = chips + done * stride;
        kernels().filter_windows(d_taps.data(), d_space.window_chips(), window, stride, count,
                                 filtered.data());
        int used = only_symbols && is_plain()
                       ? run_plain(window, filtered.data(), count, outputs.symbols + done)
                       : 0;
        if (used == 0) {
            for (bool changed = false; used < count && !changed; ++used, window += stride) {
                changed = run_symbol(window, filtered[used], outputs, done + used, channel);
            }
        }
        done += used;
        if (d_block.symbols == block_symbols) {
            finish_block();
        }
    }
}

bool Despreader::Loop::trusts_decisions() const
{
    return d_recipe.criterion == Criterion::refined && d_settings.refine && d_lock.decisions_hold();
}

bool Despreader::Loop::is_plain() const
{
    return trusts_decisions() && d_recipe.bound == Bound::budget && !d_frozen && !d_in_doubt;
}

/// run_symbol() for a locked default receiver, with its state in registers. Stops after an update
/// or before a window that needs care, and returns how many symbols it has done.
int Despreader::Loop::run_plain(const Sample* chips,
                                const Sample* filtered,
                                int count,
                                Sample* symbols)
{
    const Constellation constellation = d_constellation;
    const Sample step(d_gain_loop.step());
    Sample gain = d_gain;
    Block block = d_block;
    UpdateBudget budget = d_budget;
    int used = 0;
    for (bool updated = false; used < count && !updated; ++used) {
        const Sample output = times(gain, filtered[used]);
        if (!is_informative(power_of(output))) {
            break;
        }
        const Sample decision = constellation.nearest(output);
        const Sample error = decision - output;
        const float error_power = power_of(error);
        const float bound_power = budget.bound_power();
        symbols[used] = output;
        block.error_power += std::min(error_power, error_power_cap);
        block.gain_error += gain_error_of(output, error, error_power);
        updated = budget.admit(2 * error_power > bound_power);
        if (updated) {
            d_gain = gain;
            d_budget = budget; // a failed update restarts it
            update(chips + static_cast<std::ptrdiff_t>(used) * d_space.code_chips(), output,
                   decision, bound_power);
            budget = d_budget;
            ++block.updates;
        }
        gain = times(gain, step);
    }
    block.symbols += used;
    d_counts.symbols += used;
    d_gain = gain;
    d_block = block;
    d_budget = budget;
    return used;
}

/// True if the taps changed.
bool Despreader::Loop::run_symbol(const Sample* window,
                                  Sample filtered,
                                  const DespreaderOutputs& outputs,
                                  std::size_t index,
                                  const Sample* channel)
{
    if (channel != nullptr) {
        take_channel(channel + index * d_space.paths());
    }
    if (!d_started && !d_frozen) {
        guess_gain(window, filtered);
    }
    Sample output = times(d_gain, filtered);
    const bool trained = d_recipe.criterion == Criterion::trained;
    const bool valid = std::isfinite(power_of(output));
    // A trained filter starts from zero taps, so its zero output does not mean silence.
    const bool heard = valid && (filtered != Sample() || (trained && window[0] != Sample()));
    if (!valid) {
        ++d_counts.invalid_symbols;
        output = 0;
    }
    const float current_bound_power = bound_power();
    outputs.symbols[index] = output;
    if (outputs.bound != nullptr) {
        outputs.bound[index] = std::sqrt(current_bound_power);
    }
    if (outputs.taps != nullptr) {
        write_taps(outputs.taps + index * d_space.window_chips());
    }
    if (outputs.channel != nullptr) {
        write_channel(outputs.channel + index * d_space.paths());
    }

    const Sample decision = d_counts.symbols < d_settings.training.size()
                                ? d_settings.training[d_counts.symbols]
                                : d_constellation.nearest(output);
    const Sample error = static_cast<float>(d_settings.nu) * decision - output;
    const float error_power = power_of(error);
    d_block.error_power += std::min(error_power, error_power_cap);
    d_block.gain_error += gain_error_of(output, error, error_power);

    bool updated = false;
    if (heard && !d_frozen) {
        if (d_recipe.bound == Bound::pdb || d_recipe.bound == Bound::pidb) {
            track_bounds(window, decision);
        }
        if (d_started && d_sound &&
            (is_informative(power_of(output)) || (trained && output == Sample()))) {
            updated = d_recipe.bound == Bound::none ||
                      bound_error_power(output, error_power) > current_bound_power;
            updated = d_recipe.bound == Bound::budget ? d_budget.admit(updated) : updated;
        }
        if (updated) {
            update(window, output, decision, current_bound_power);
        }
        if ((d_lock.locked() ? d_in_doubt : d_starts_itself) && d_recipe.start_symbols > 0) {
            gather(window, updated);
            updated = updated || !d_started;
        }
    }
    if (outputs.updated != nullptr) {
        outputs.updated[index] = updated ? 1 : 0;
    }
    d_block.updates += updated ? 1 : 0;
    ++d_block.symbols;
    ++d_counts.symbols;
    if (!d_frozen) {
        d_gain = times(d_gain, Sample(d_gain_loop.step()));
    }
    if (d_gathered_windows == d_gathered.cols() && d_gathered_windows > 0) {
        use_gathered();
        return true;
    }
    return updated;
}

/// The square of what the criterion compares with the bound.
float Despreader::Loop::bound_error_power(Sample output, float decision_error_power) const
{
    const float power = power_of(output);
    if (d_recipe.criterion == Criterion::trained) {
        return decision_error_power;
    }
    if (trusts_decisions()) {
        return 2 * decision_error_power; // on average the size of the modulus error below
    }
    const bool variance = d_recipe.criterion == Criterion::minimum_variance ||
                          d_recipe.criterion == Criterion::matched;
    return variance ? power : (power - 1) * (power - 1);
}

float Despreader::Loop::bound_power() const
{
    double bound = d_recipe.gamma;
    if (d_recipe.bound == Bound::budget) {
        return d_budget.bound_power();
    }
    if (d_recipe.bound == Bound::none) {
        return 0;
    }
    if (d_recipe.bound != Bound::fixed) {
        bound = std::max(1e-6, d_recipe.bound == Bound::pdb ? d_bounds.pdb : d_bounds.pidb);
        // The wanted signal alone gives a minimum-variance output the size nu.
        bound += d_recipe.criterion == Criterion::minimum_variance ? d_settings.nu : 0;
    }
    return static_cast<float>(bound * bound);
}

void Despreader::Loop::take_channel(const Sample* channel)
{
    kernels().widen(channel, 1, d_space.paths(), d_given_channel.data());
    const double norm = d_given_channel.norm();
    d_observation.given_channel = std::isnormal(norm) ? &d_given_channel : nullptr;
}

void Despreader::Loop::track_bounds(const Sample* window, Sample decision)
{
    if (!d_settings.noise_power) {
        d_noise.observe(window);
    }
    if (d_started) {
        Sample rake;
        kernels().filter_windows(d_rake.data(), d_space.window_chips(), window, 0, 1, &rake);
        const double noise_power = d_settings.noise_power.value_or(d_noise.power());
        d_bounds.update(times(d_gain, rake), decision,
                        noise_power * d_taps_energy * power_of(Complex(d_gain)), d_settings);
    }
}

void Despreader::Loop::update(const Sample* window,
                              Sample output,
                              Sample decision,
                              float bound_power)
{
    const double scale = d_gain_loop.magnitude();
    const Complex carrier = std::conj(Complex(d_gain)) / scale;
    kernels().widen(window, scale, d_space.window_chips(), d_observation.window.data());
    d_observation.output = times(carrier, Complex(output));
    d_observation.decision = times(carrier, Complex(decision));
    d_observation.bound = std::sqrt(bound_power);
    d_observation.trust_decision = trusts_decisions();
    d_observation.disturbed = d_lock.disturbed();
    d_observation.calm_error_power = d_lock.calm_error_power();

    d_sound = d_rule->update(d_observation);
    if (d_sound) {
        publish_filter();
    } else if (d_recipe.start_symbols == 0) {
        start_cold();
    } else {
        d_lock.restart(false, 1);
    }
}

void Despreader::Loop::publish_filter()
{
    kernels().narrow(d_filter.taps.data(), d_space.window_chips(), d_taps.data());
    if (d_recipe.bound == Bound::pdb || d_recipe.bound == Bound::pidb) {
        // Scaled to answer the wanted user as the filter does.
        const Complex scale = dot(d_filter.signature, d_filter.taps) /
                              (d_settings.nu * dot(d_filter.signature, d_filter.signature).real());
        for (int n = 0; n < d_space.window_chips(); ++n) {
            d_rake[n] = Sample(times(scale, d_filter.signature[n]));
        }
        d_taps_energy = dot(d_filter.taps, d_filter.taps).real();
    }
}

void Despreader::Loop::finish_block()
{
    d_lock.observe(d_block.error_power / block_symbols);
    if (d_recipe.start_symbols == 0 && !d_lock.locked() && d_lock.clean()) {
        d_lock.restart(true, d_lock.error_power());
    }
    d_in_doubt = d_recipe.start_symbols > 0 && d_lock.locked() && (d_in_doubt || d_lock.doubtful());
    const bool disturbed = d_lock.disturbed();
    if (d_started && !d_frozen) {
        d_gain_loop.advance();
        if (!d_lock.jolted()) {
            // Unlocked, a fixed gain and the constraint keep the filter on the wanted user.
            if (d_lock.locked() && !disturbed && !d_settings.amplitude &&
                d_recipe.criterion != Criterion::trained) {
                d_gain_loop.correct_magnitude(d_block.gain_error.real());
            }
            if (d_settings.track_phase) {
                d_gain_loop.correct_phase(d_block.gain_error.imag(), d_lock.locked());
            }
        }
        d_gain = Sample(d_gain_loop.gain());
    }
    const double steady_rate = d_lock.noisy() ? UpdateBudget::noisy_rate : UpdateBudget::usual_rate;
    const double rate = d_rule->chasing() ? UpdateBudget::chasing_rate : steady_rate;
    d_budget.pace(d_settings.update_rate.value_or(rate), disturbed);

    d_counts.updates += d_block.updates;
    const double blocks = std::min(128.0, static_cast<double>(d_counts.symbols) / block_symbols);
    d_counts.update_rate +=
        (static_cast<double>(d_block.updates) / block_symbols - d_counts.update_rate) / blocks;
    d_block = {};
}

void Despreader::Loop::write_taps(Sample* taps) const
{
    for (std::size_t n = 0; n < d_taps.size(); ++n) {
        taps[n] = times(std::conj(d_gain), d_taps[n]);
    }
}

void Despreader::Loop::write_channel(Sample* channel) const
{
    const Complex inverse_gain = std::conj(Complex(d_gain)) / power_of(Complex(d_gain));
    for (int path = 0; path < d_space.paths(); ++path) {
        channel[path] = Sample(times(inverse_gain, d_filter.channel[path]));
    }
}

} // namespace gr::smccm
