// SPDX-License-Identifier: GPL-3.0-or-later
#include "step_detector.h"

#include "core/signal/algebra.h"

#include <algorithm>

namespace gr::smccm {
namespace {

/// The shortest finds a step within a block or two; the longest, one in heavy noise. The
/// shortest cannot tell a frequency.
constexpr std::array<int, 3> step_spans{6, 12, 32};

/// Log likelihood ratios. With less, benchmarks/accuracy.py shows phase slips in steady noise.
constexpr double step_significance = 20;
constexpr double frequency_significance = 8;

/// A step explains the errors only if it brings them back under this many times their baseline.
/// Those of a new user stay higher.
constexpr double explained_ratio = 2;
/// And under this, since a free phase and frequency make a few outputs of any kind fit fairly well.
constexpr double largest_step_error_power = 0.1;

/// On a noiseless signal, errors this small are not worth a step.
constexpr double least_step_baseline = 2e-3;

/// Smaller changes of level are left to the AGC, since a few symbols measure them no better.
constexpr double smallest_level_step = 1.2;

/// Twice the longest span's resolution.
constexpr int frequency_bins = 64;

/// A carrier through the latest outputs, with its phase at their middle.
struct Line
{
    double phase_rad;
    double slope_rad;
    double error_energy;
};

/// Fits a line to the phase errors about the one that the M-th powers suggest.
Line fit_line(const Complex* outputs,
              int count,
              const Constellation& constellation,
              double slope_rad,
              bool free_slope)
{
    const double middle = (count - 1) / 2.0;
    const auto for_each_level = [&](const Line& line, const auto& take) {
        Complex phasor = std::polar(1.0, line.slope_rad * middle - line.phase_rad);
        const Complex step = std::polar(1.0, -line.slope_rad);
        for (int i = 0; i < count; ++i, phasor = times(phasor, step)) {
            take(i, times(outputs[i], phasor));
        }
    };
    Line line{0, slope_rad, 0};
    Complex raised = 0;
    for_each_level(line,
                   [&](int /*i*/, Complex level) { raised += constellation.stripped(level); });
    line.phase_rad = std::arg(raised) / constellation.order();

    double mean = 0;
    double tilt = 0;
    for_each_level(line, [&](int i, Complex level) {
        const Complex decision = constellation.nearest(Sample(level));
        const double error_rad = times(level, std::conj(decision)).imag();
        mean += error_rad / count;
        tilt += error_rad * (i - middle);
    });
    line.phase_rad += mean;
    line.slope_rad += free_slope ? 12 * tilt / (count * (count * count - 1.0)) : 0;
    for_each_level(line, [&](int /*i*/, Complex level) {
        line.error_energy += constellation.error_power(level);
    });
    return line;
}

double strongest_slope_rad(const Complex* outputs, int count, const Constellation& constellation)
{
    static const auto twiddles = [] {
        std::array<Complex, frequency_bins> values;
        for (int k = 0; k < frequency_bins; ++k) {
            values[k] = std::polar(1.0, -two_pi * k / frequency_bins);
        }
        return values;
    }();
    std::array<Complex, frequency_bins> spectrum{};
    for (int i = 0; i < count; ++i) {
        const Complex stripped = constellation.stripped(outputs[i]);
        for (int k = 0; k < frequency_bins; ++k) {
            spectrum[k] += times(stripped, twiddles[i * k % frequency_bins]);
        }
    }
    const double cycles = static_cast<double>(strongest_bin(spectrum)) / frequency_bins;
    return constellation.step_rad() * std::remainder(cycles, 1.0);
}

} // namespace

double StepDetector::mean_power(int symbols) const
{
    double energy = 0;
    const auto count = static_cast<int>(std::min<std::uint64_t>(symbols, d_count));
    for (int back = 1; back <= count; ++back) {
        energy += power_of(Complex(d_filtered[(d_count - back) % longest_span]));
    }
    return count == symbols ? energy / count : NAN;
}

/// No gain mends a spread of the modulus, and noise has as much again across it.
double StepDetector::modulus_error_power(int span) const
{
    double modulus = 0;
    for (int back = 1; back <= span; ++back) {
        modulus += std::sqrt(power_of(Complex(d_filtered[(d_count - back) % longest_span]))) / span;
    }
    return 2 * (1 - modulus * modulus / mean_power(span));
}

std::optional<GainStep> StepDetector::find(Complex gain, double rotation_rad, double baseline) const
{
    for (const int span : step_spans) {
        if (d_count >= static_cast<std::uint64_t>(span)) {
            if (auto step =
                    fit(span, gain, rotation_rad, std::max(baseline, least_step_baseline))) {
                return step;
            }
        }
    }
    return std::nullopt;
}

std::optional<GainStep>
StepDetector::fit(int span, Complex gain, double rotation_rad, double baseline) const
{
    std::array<Complex, longest_span> outputs;
    double error_energy = 0;
    double modulus = 0;
    double power = 0;
    for (int i = 0; i < span; ++i) {
        const std::size_t at = (d_count - span + i) % longest_span;
        outputs[i] = times(gain, Complex(d_filtered[at]));
        error_energy += d_error_powers[at];
        modulus += std::sqrt(power_of(outputs[i])) / span;
        power += power_of(outputs[i]) / span;
    }
    const double least_error_power = modulus_error_power(span);
    if (!(least_error_power < explained_ratio * baseline &&
          error_energy - span * least_error_power > step_significance * baseline)) {
        return std::nullopt;
    }

    const double level = power / modulus;
    const bool changes_magnitude = level > smallest_level_step || level < 1 / smallest_level_step;
    const double scale = changes_magnitude ? 1 / level : 1;
    // In the wake of a new user the noise is above its baseline, and a few outputs fit by luck.
    const auto held = static_cast<int>(std::min<std::uint64_t>(d_count, longest_span));
    const double noise = std::max(baseline, modulus_error_power(held));
    Complex phasor = std::polar(scale, rotation_rad * span);
    const Complex step = std::polar(1.0, -rotation_rad);
    for (int i = 0; i < span; ++i, phasor = times(phasor, step)) {
        outputs[i] = times(outputs[i], phasor);
    }
    Line line = fit_line(outputs.data(), span, d_constellation, 0, false);
    if (span > step_spans[0]) {
        const double slope_rad = strongest_slope_rad(outputs.data(), span, d_constellation);
        const Line sloped = fit_line(outputs.data(), span, d_constellation, slope_rad, true);
        if (line.error_energy - sloped.error_energy > frequency_significance * noise) {
            line = sloped;
        }
    }
    if (!(line.error_energy <
              std::min(largest_step_error_power, explained_ratio * baseline) * span &&
          error_energy - line.error_energy >
              step_significance * (changes_magnitude ? baseline : noise))) {
        return std::nullopt;
    }
    const double turn_rad = line.phase_rad + line.slope_rad * (span + 1) / 2;
    return GainStep{gain * std::polar(scale, -turn_rad), rotation_rad + line.slope_rad,
                    line.error_energy / span, changes_magnitude};
}

} // namespace gr::smccm
