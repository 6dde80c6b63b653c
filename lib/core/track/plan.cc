// SPDX-License-Identifier: GPL-3.0-or-later
#include "plan.h"

#include "core/acquire/code_strategy.h"
#include "core/settings/algorithms.h"
#include "core/signal/front_end.h"

namespace gr::smccm {
namespace {

constexpr int most_echo_chips = 16;

/// The delays that a path may have part a code period into about so many steps.
constexpr int path_steps = 256;

/// Two cheap crystals. Codes of over 1,640 chips are searched up to the second, which is 5 ppm of
/// 16,384.
constexpr double most_clock_error = 50e-6;
constexpr double most_searched_slide_chips = 0.082;

/// These bound the samples that are kept for a very long code.
constexpr int most_dwell_chips = 1 << 19;
constexpr int most_memory_chips = 1 << 18;

/// The fewest symbols, doubled while they last no longer than so many chips.
int symbols_within(int chips, int period_chips, int fewest, int most)
{
    int symbols = fewest;
    while (2 * symbols <= std::min(most, chips / period_chips)) {
        symbols *= 2;
    }
    return symbols;
}

/// A path between two chips would count as several, and a short code has few dimensions to spare.
Eigen::MatrixXf path_pulses_for(const Plan& plan)
{
    const int steps_per_chip = std::clamp(path_steps / plan.period_chips, 1, 8);
    const int reach = plan.reach_chips();
    Eigen::MatrixXf pulses = Eigen::MatrixXf::Zero(2 * reach * steps_per_chip + 2, 2 * reach + 1);
    const Eigen::Index paths = pulses.rows() - 1;
    const Eigen::VectorXf pulse = Eigen::VectorXf::NullaryExpr(2 * paths - 1, [&](Eigen::Index k) {
        return static_cast<float>(
            chip_response(static_cast<double>(paths - 1 - k) / steps_per_chip, plan.settings));
    });
    for (Eigen::Index chip = 0; chip < pulses.cols(); ++chip) {
        pulses.col(chip).head(paths) = pulse.segment(paths - 1 - chip * steps_per_chip, paths);
    }
    return pulses;
}

} // namespace

Eigen::VectorXf unit_chips(const Code& code)
{
    return Eigen::Map<const Eigen::VectorXf>(code.data(), length_of(code))
        .cast<double>()
        .normalized()
        .cast<float>();
}

Plan::Plan(const Code& code,
           const ReceiverSettings& settings,
           bool shares_residual,
           const std::vector<Eigen::VectorXf>& given)
    : settings(settings),
      code(code),
      constellation(settings.despreader.modulation),
      chips(unit_chips(code)),
      symbol_evidence(constellation),
      period_chips(length_of(code)),
      samples_per_chip(FrontEnd::stored_rate_for(settings)),
      antennas(settings.despreader.antennas),
      equalizer(settings, samples_per_chip),
      is_long(strategy_for({code, DespreaderSettings()}).is_long),
      shares_residual(shares_residual)
{
    // More paths than usual widen the span, and fewer narrow it.
    const int paths = settings.despreader.paths;
    const int usual_paths = default_settings(code).paths;
    const int usual_echo_chips = std::min(most_echo_chips, (period_chips + 1) / 3);
    echo_chips = paths < usual_paths ? paths - 1
                 : paths > usual_paths
                     ? std::max(usual_echo_chips, std::min(paths - 1, period_chips / 2))
                     : usual_echo_chips;
    path_pulses = path_pulses_for(*this);
    for (const Eigen::VectorXf& other : given) {
        if (other.size() == chips.size() && other != chips && other != -chips) {
            rivals.push_back(&other);
        }
    }
    const auto is_orthogonal = [&](const Eigen::VectorXf* other) {
        return std::abs(chips.dot(*other)) < 1e-4F;
    };
    is_in_orthogonal_set =
        !rivals.empty() && std::all_of(rivals.begin(), rivals.end(), is_orthogonal);

    most_slide_chips = std::min(most_clock_error * period_chips, most_searched_slide_chips);

    step_symbols = is_long ? 4 : 16;

    // A dwell needs more windows than the strong users fill dimensions. Dwells overlap by the
    // shortest burst, so that one of them holds it whole.
    dwell_symbols =
        is_long ? 64 : std::clamp(period_chips * std::max(2, antennas) / 16 * 16, 128, 256);
    hop_symbols = is_long ? 56 : dwell_symbols - 32;
    if (shares_residual && !is_long) {
        // A newcomer harms the others until it is found, and a crowd takes longer to see through.
        hop_symbols = std::max(96, dwell_symbols * 5 / 8);
        dwell_symbols = std::max(dwell_symbols, 192);
    }
    longest_dwell_symbols = symbols_within(most_dwell_chips, period_chips, dwell_symbols,
                                           is_long        ? 256
                                           : antennas > 1 ? 512
                                                          : dwell_symbols);
    search_lag_symbols = shares_residual && !is_long ? 11 : 3;
    fewest_burst_symbols = is_long ? 8 : 24;
    reach_back_symbols = is_long ? 64 : 160;

    shortest_memory_symbols = is_long ? 96 : 128;
    longest_memory_symbols = symbols_within(most_memory_chips, period_chips,
                                            shortest_memory_symbols, 4 * shortest_memory_symbols);
    learning_lag_symbols = shares_residual && !is_long ? hop_symbols + 48 : 0;
    // Clocks slide further in a longer code's symbol, and then later symbols matter more.
    later_symbols = is_long ? 48 : std::clamp(period_chips * 3 / 4, 24, 64);
    rake_later_symbols = is_long ? 6 : later_symbols;

    release_lag_symbols =
        shares_residual ? search_lag_symbols + dwell_symbols + reach_back_symbols : later_symbols;
    most_held_symbols = is_long ? 32 : 96;
}

double Plan::update_rate() const
{
    const DespreaderSettings& despreader = settings.despreader;
    return despreader.bound == Bound::none ? 1 : despreader.update_rate.value_or(radio_update_rate);
}

double Plan::search_share() const
{
    return settings.search_budget * std::min(1.0, update_rate() / radio_update_rate);
}

} // namespace gr::smccm
