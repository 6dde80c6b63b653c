// SPDX-License-Identifier: GPL-3.0-or-later
#include "algorithms.h"

#include "core/require.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>

namespace gr::smccm {
namespace {

/// Past this, an RLS update costs too much and a blind start needs too many symbols.
constexpr int longest_short_window_chips = 160;

struct Row
{
    Criterion criterion;
    Recursion recursion;
    Bound bound;
    double step_size;
    double forgetting;
};

// In the order of Algorithm. A rule reads only the constants that its bound and recursion need.
constexpr std::array<Row, 13> algorithms{{
    {Criterion::refined, Recursion::rls, Bound::budget, 0.5, 0.998},
    {Criterion::refined, Recursion::sg, Bound::budget, 1.0, 0.998},
    {Criterion::constant_modulus, Recursion::rls, Bound::fixed, 0.05, 0.998},
    {Criterion::constant_modulus, Recursion::sg, Bound::fixed, 0.05, 0.998},
    {Criterion::constant_modulus, Recursion::rls, Bound::none, 0.05, 0.998},
    {Criterion::constant_modulus, Recursion::sg, Bound::none, 0.2, 0.998},
    {Criterion::minimum_variance, Recursion::rls, Bound::fixed, 0.02, 0.998},
    {Criterion::minimum_variance, Recursion::sg, Bound::fixed, 0.02, 0.998},
    {Criterion::minimum_variance, Recursion::rls, Bound::none, 0.02, 0.998},
    {Criterion::minimum_variance, Recursion::sg, Bound::none, 0.04, 0.998},
    {Criterion::matched, Recursion::rls, Bound::none, 0, 0.998},
    {Criterion::trained, Recursion::rls, Bound::pidb, 0, 0.998},
    {Criterion::trained, Recursion::rls, Bound::none, 0, 1.0},
}};

void require_range(const char* name, const std::optional<double>& value, double low, double high)
{
    if (value) {
        smccm::require_range(name, *value, low, high);
    }
}

void validate_ranges(const DespreaderSettings& settings)
{
    require_range("paths", settings.paths, 1, limits::paths);
    require_range("update_rate", settings.update_rate, 0.001, 1);
    require_range("gamma", settings.gamma, 1e-6, 1e3);
    require_range("alpha", settings.alpha, 0, 1e3);
    require_range("beta", settings.beta, 1e-6, 1);
    require_range("tau", settings.tau, 0, 1e3);
    require_range("step_size", settings.step_size, 1e-6, 1.9);
    require_range("forgetting", settings.forgetting, 0.9, 1);
    require_range("nu", settings.nu, 0.1, 10);
    require_range("weight_limit", settings.weight_limit, 1e-6, 1e6);
    require_range("start_symbols", settings.start_symbols, 0, limits::start_symbols);
    require_range("amplitude", settings.amplitude, 1e-15, 1e15);
    require_range("noise_power", settings.noise_power, 0, 1e30);
}

} // namespace

Recipe recipe_for(const DespreaderSettings& settings, int code_chips)
{
    const Row& row = algorithms.at(static_cast<std::size_t>(settings.algorithm));
    const int window_chips = code_chips + settings.paths - 1;
    const bool long_code = window_chips > longest_short_window_chips;
    const bool long_default = long_code && row.criterion == Criterion::refined;
    const int start_symbols = long_code ? 64 : std::max(128, window_chips * 7 / 2);
    return {row.criterion,
            long_default ? Recursion::sg : row.recursion,
            settings.bound == Bound::automatic ? row.bound : settings.bound,
            settings.gamma.value_or(row.criterion == Criterion::minimum_variance ? 1.3 : 0.65),
            settings.step_size.value_or(long_default ? 0.5 : row.step_size),
            settings.forgetting.value_or(row.forgetting),
            row.criterion == Criterion::trained ? 0
                                                : settings.start_symbols.value_or(start_symbols),
            long_code};
}

bool differ_only_in_live_settings(const DespreaderSettings& a, const DespreaderSettings& b)
{
    const auto fixed = [](const DespreaderSettings& s) {
        return std::tie(s.algorithm, s.paths, s.modulation, s.track_phase, s.nu, s.channel_method,
                        s.start_symbols, s.amplitude, s.training);
    };
    return fixed(a) == fixed(b);
}

DespreaderSettings default_settings(const Code& code)
{
    DespreaderSettings settings;
    if (code.size() < 11) { // or any signal would fit some channel
        settings.paths = std::max(1, static_cast<int>(code.size()) / 2);
    }
    return settings;
}

void validate(const Code& code, const DespreaderSettings& settings)
{
    require_code(code);
    validate_ranges(settings);
    const int chips = static_cast<int>(code.size());
    const int window_chips = chips + settings.paths - 1;
    const Recipe recipe = recipe_for(settings, chips);
    const std::string& algorithm = name_of(settings.algorithm);

    require(settings.paths <= chips, "paths is ", settings.paths, " but the code has only ", chips,
            " chips; set paths to at most ", chips);
    require(recipe.criterion == Criterion::refined || window_chips <= limits::matrix_taps,
            algorithm, " handles windows of up to ", limits::matrix_taps, " chips, not ",
            window_chips, "; use sm-ccm-rls or sm-ccm-sg");
    require(recipe.criterion != Criterion::refined || settings.nu == 1, algorithm,
            " sets its own gain, so nu must stay 1; it applies to paper-", algorithm);
    if (recipe.criterion == Criterion::trained) {
        require(settings.nu == 1, algorithm, " has no constraint, so nu must stay 1");
        require(!settings.training.empty(), algorithm,
                " is not blind; give the first symbols sent as training");
        require(std::all_of(settings.training.begin(), settings.training.end(),
                            [](Sample symbol) { return std::abs(std::abs(symbol) - 1) < 0.01F; }),
                "training holds symbols whose modulus is not 1; give the PSK symbols as sent");
        return;
    }
    require(settings.training.empty(), algorithm,
            " is blind and takes no training; leave that out, or use beacon or mmse");
    const int fewest_symbols = recipe.long_code ? 16 : 2 * window_chips;
    require(recipe.start_symbols == 0 || recipe.start_symbols >= fewest_symbols,
            "start_symbols is ", recipe.start_symbols, "; this code needs at least ",
            fewest_symbols, ", or 0 for a cold start");
    require(recipe.start_symbols > 0 || settings.amplitude.has_value(),
            "a cold start cannot find the gain; give amplitude, or leave start_symbols unset");
}

} // namespace gr::smccm
