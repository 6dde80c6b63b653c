// SPDX-License-Identifier: GPL-3.0-or-later
#include "presence.h"

#include <array>

namespace gr::smccm {
namespace {

/// Levels are read from runs of so many windows, which fit between two bursts. The lowest such run
/// of noise has about half its power.
constexpr int run_windows = 8;
constexpr double lowest_run_share = 0.5;

/// Under the first ratio of power, on and off cannot be told apart. Over the second, what leaks
/// through a rough filter would count as on.
constexpr double least_contrast = 4;
constexpr double most_contrast = 40;

/// Log likelihood ratios: what a start or an end must explain, and the most that one window can.
constexpr double switch_cost = 7;
constexpr double most_evidence = 6;

/// The likeliest sequence of on and off, by the Viterbi algorithm.
std::vector<bool> likeliest_states(const Eigen::VectorXd& evidence_for_on)
{
    const int count = length_of(evidence_for_on);
    Eigen::VectorXd lead(count); // of the best path that ends on, over that which ends off
    for (int i = 0; i < count; ++i) {
        lead[i] =
            evidence_for_on[i] + (i > 0 ? std::clamp(lead[i - 1], -switch_cost, switch_cost) : 0);
    }
    std::vector<bool> on(count);
    for (int i = count - 1; i >= 0; --i) {
        on[i] = lead[i] > (i == count - 1 ? 0 : on[i + 1] ? -switch_cost : switch_cost);
    }
    // Too few windows to pay for a switch must still not be taken for symbols.
    for (int i = 0; i < count && evidence_for_on[i] < 0; ++i) {
        on[i] = false;
    }
    for (int i = count - 1; i >= 0 && evidence_for_on[i] < 0; --i) {
        on[i] = false;
    }
    return on;
}

std::vector<bool>
find_activity(const Eigen::VectorXd& powers, const WindowRange& near, bool filter_is_good)
{
    const int count = length_of(powers);
    double on_power = 0;
    double off_power = INFINITY;
    for (int first = 0; first + run_windows <= count; ++first) {
        const double mean = powers.segment(first, run_windows).mean();
        off_power = std::min(off_power, mean / lowest_run_share);
        if (first + run_windows > near.first && first < near.end) {
            on_power = std::max(on_power, mean);
        }
    }
    if (!(on_power > least_contrast * off_power)) {
        std::vector<bool> throughout(count, true);
        return throughout;
    }
    off_power = std::max(off_power, on_power / most_contrast);
    if (filter_is_good) {
        return likeliest_states(powers.unaryExpr([&](double power) {
            return std::clamp(evidence_of_symbol(power / on_power, off_power / on_power),
                              -most_evidence, most_evidence);
        }));
    }
    return likeliest_states(
        (powers.array() * (1 / off_power - 1 / on_power) - std::log(on_power / off_power))
            .min(most_evidence));
}

} // namespace

double evidence_of_symbol(double power, double noise_power)
{
    const double x = 2 * std::sqrt(power * (1 - noise_power)) / noise_power;
    const double log_bessel_i0 = std::sqrt(4 + x * x) - 2; // within 1 where that matters
    return log_bessel_i0 - (1 - noise_power) / noise_power;
}

Background Presence::background_of(const Matrix& windows) const
{
    Background background{Matrix::Zero(windows.rows(), windows.rows())};
    for (const WindowRange& silence : silences) {
        background.windows += silence.count();
        const double weight = 1.0 * silence.count() / background.windows;
        kernels().blend(1 - weight, weight,
                        covariance_of(windows.middleCols(silence.first, silence.count())).data(),
                        length_of(background.covariance), background.covariance.data());
    }
    return background;
}

Eigen::VectorXd own_powers(const Vector& taps, const Matrix& windows, const WindowRange& heard)
{
    // Of the user's power: anyone far weaker is left as they are. With less, it would null itself.
    constexpr double loading_share = 1.0 / 12;
    const Vector correlation =
        product(covariance_of(windows.middleCols(heard.first, heard.count())), taps);
    const double output_power = dot(taps, correlation).real();
    Eigen::VectorXd powers = adjoint_product(windows, taps).cwiseAbs2();
    if (!std::isnormal(output_power)) {
        return powers;
    }
    // While the user is on, which may be in few of those windows
    const double level = (powers.segment(heard.first, heard.count()) / output_power).squaredNorm() /
                         heard.count() * output_power;
    // The nearest filter that keeps its gain for the user and has the least output
    const Vector signature = correlation / output_power;
    const double loading = loading_share * level / taps.squaredNorm();
    const Matrix inverse =
        loaded_inverse(covariance_of(windows.rightCols(windows.cols() - heard.first)), loading);
    const Vector kept = loading * product(inverse, taps);
    const Vector whitened = product(inverse, signature);
    const Vector nulling =
        kept + whitened * ((1.0 - dot(signature, kept)) / dot(signature, whitened));
    // From so few windows it is the noisier one wherever nobody has come.
    const Eigen::Index later = windows.cols() - heard.end;
    powers.tail(later) = powers.cwiseMin(adjoint_product(windows, nulling).cwiseAbs2()).tail(later);
    return powers;
}

std::optional<Presence> find_presence(const Eigen::VectorXd& powers, const BurstWanted& wanted)
{
    const std::vector<bool> on = find_activity(powers, wanted.near, wanted.is_new);
    const int count = length_of(on);
    Presence presence;
    for (int first = 0, end = 0; first < count; first = end) {
        for (end = first; end < count && on[end] == on[first];) {
            ++end;
        }
        if (!on[first]) {
            // The windows next to a burst hold the edges of its symbols.
            const WindowRange silence{first + (first > 0 ? 1 : 0), end - (end < count ? 1 : 0)};
            if (silence.count() > 0) {
                presence.silences.push_back(silence);
            }
        } else if (const WindowRange burst{std::max(first, wanted.earliest), end};
                   presence.burst.count() == 0 && burst.count() >= wanted.fewest_windows &&
                   burst.end > wanted.near.first && burst.first < wanted.near.end) {
            presence.burst = burst;
        }
    }
    return presence.burst.count() > 0 ? std::optional(presence) : std::nullopt;
}

} // namespace gr::smccm
