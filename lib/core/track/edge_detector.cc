// SPDX-License-Identifier: GPL-3.0-or-later
#include "edge_detector.h"

#include <algorithm>
#include <cmath>

namespace gr::smccm {
namespace {

/// A steady signal gathers this much about once in e^18 symbols. No symbol counts for more than the
/// second, so the shortest pause that ends a lock has six.
constexpr float certain_nats = 17.5F;
constexpr float most_symbol_nats = 3;

/// The usual noise is the mean of about so many symbols. So is the level, or of the third while
/// symbols are in doubt; in fading its weights grow by the fourth times that.
constexpr float noise_symbols = 16;
constexpr float level_symbols = 32;
constexpr float doubted_level_symbols = 160;
constexpr float fading_weight = 4;

/// The usual noise explains an output, and holds in a window, up to this ratio over the usual.
constexpr float usual_ratio = 3;

/// An amplitude that is neither the level nor silence has at most this power over the noise.
constexpr float most_odd_power = 30;

/// For each symbol of fading, the threshold grows by so many times its size.
constexpr float fading_patience = 80;

/// The log likelihood ratio of silence, against a symbol at this level or, now and then, at any
/// other. Powers are relative to the noise.
float silence_nats(float power, float level)
{
    constexpr float sure_power = 12;
    if (power > sure_power) {
        return -most_symbol_nats;
    }
    const float argument = 2 * std::sqrt(power * level);
    const float squared = argument * argument;
    const float log_bessel =
        argument < 2 ? squared / 4 - squared * squared / 90 : argument - std::log(6 * argument) / 2;
    const float odd = std::exp(power - most_symbol_nats) / std::min(1 + level, most_odd_power);
    return std::clamp(-std::log(std::exp(log_bessel - level) + odd), -most_symbol_nats,
                      most_symbol_nats);
}

/// Whether that ratio is surely negative, by a bound on the logarithm in it.
bool is_surely_heard(float power, float level)
{
    const float argument = 2 * std::sqrt(power * level);
    return argument >= 2 && 0.875F * argument - 1.1F > level;
}

} // namespace

EdgeDetector::EdgeDetector(const Powers& usual, float fading)
    : d_level(usual.output - usual.noise),
      d_noise_power(usual.noise),
      d_window_power(usual.window),
      d_fading(fading)
{
}

void EdgeDetector::add(const Powers& symbol)
{
    // Neighbours tell little of the noise in a pause, so the usual counts wherever it can explain
    // the output.
    const float output_power = symbol.output;
    const float drop = 2 * symbol.window < d_window_power ? symbol.window / d_window_power : 1;
    const float usual = drop * d_noise_power;
    const float noise_power =
        output_power < usual_ratio * usual && symbol.window < usual_ratio * d_window_power
            ? usual
            : std::max(usual, symbol.noise);
    const float power = output_power / noise_power;
    const float level = std::max(d_level / noise_power, 0.0F);
    if (!(noise_power > 0)) {
        d_nats += most_symbol_nats;
    } else if (d_nats > 0 || !is_surely_heard(power, level)) {
        const float nats = d_nats + silence_nats(power, level);
        d_nats = nats > 0 ? nats : 0;
    }
    d_silent_symbols = d_nats > 0 ? d_silent_symbols + 1 : 0;
    const float weight =
        1 / (d_nats > 0 ? doubted_level_symbols : level_symbols) + fading_weight * d_fading;
    const float signal_power =
        std::min(output_power - noise_power, 3 * (std::abs(d_level) + noise_power));
    d_level += std::min(weight, 0.25F) * (signal_power - d_level);
    if (d_nats == 0) {
        d_noise_power +=
            (std::min(symbol.noise, 2 * d_noise_power) - d_noise_power) / noise_symbols;
        d_window_power +=
            (std::min(symbol.window, 2 * d_window_power) - d_window_power) / noise_symbols;
    }
}

bool EdgeDetector::is_certain() const
{
    return d_nats > certain_nats * (1 + fading_patience * d_fading);
}

bool EdgeDetector::is_likely() const
{
    return d_nats > 0.8F * most_symbol_nats * (1 + fading_patience * d_fading);
}

} // namespace gr::smccm
