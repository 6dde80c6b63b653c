// SPDX-License-Identifier: GPL-3.0-or-later
#include "lesson.h"

#include "core/signal/oscillator.h"
#include "core/signal/strong_subspace.h"

namespace gr::smccm {
namespace {

/// A window with more chips than the first, and than the second for each window, is thinned to so
/// many samples. That costs 0.1 dB in benchmarks/random_links.py.
constexpr Eigen::Index fewest_samples = 384;
constexpr Eigen::Index samples_per_window = 3;

/// So many rising indices. They are uneven, so that they meet every phase of a chip and of a tone.
std::vector<Eigen::Index> spread_over(Eigen::Index all, Eigen::Index count)
{
    constexpr double golden_share = 0.6180339887498949;
    std::vector<Eigen::Index> indices(count);
    for (Eigen::Index k = 0; k < count; ++k) {
        const Eigen::Index first = k * all / count;
        const Eigen::Index room = (k + 1) * all / count - first;
        const double share = std::fmod(static_cast<double>(k) * golden_share, 1);
        indices[k] = first + static_cast<Eigen::Index>(share * static_cast<double>(room));
    }
    return indices;
}

/// A carrier's phasors, each once for every antenna
Samples turns(int count, int antennas, double phase_rad, double step_rad)
{
    Samples phasors = Samples::Ones(count);
    rotate(phasors.data(), count, phase_rad, step_rad);
    return interleaved(phasors.replicate(antennas, 1), antennas);
}

} // namespace

Lesson::Lesson(const Plan& plan, const Fingers& white, Eigen::Index windows)
    : d_plan(plan), d_white(white)
{
    const Eigen::Index enough = std::max(fewest_samples, samples_per_window * windows);
    const int antennas = plan.antennas;
    if (enough < 1L * plan.period_chips * antennas) {
        d_samples = spread_over(white.window_size(), enough);
        d_heard.resize(white.count(), windows);
        const int spread = white.spread_samples();
        const double step_rad = white.rotation_rad() / plan.period_chips / plan.samples_per_chip;
        d_window_turns =
            turns(white.window_samples(), antennas, white.rotation_rad() / 2, -step_rad);
        d_finger_turns =
            turns(length_of(white.delays()) + 2 * spread, antennas, -spread * step_rad, step_rad);
        d_padded.setZero(white.window_size() + 2L * spread * antennas);
        d_wide.resize(d_finger_turns.size());
    }
    d_windows.resize(d_samples.empty() ? white.window_size() : enough, windows);
}

void Lesson::set_window(Eigen::Index number, const Sample* window)
{
    if (d_samples.empty()) {
        d_plan.equalizer.run(window, d_white.window_size(), d_plan.antennas, &d_windows(0, number));
    } else { // so far apart, the noise is white
        d_windows.col(number) = Eigen::Map<const Samples>(window, d_white.window_size())(d_samples);
        listen(window, &d_heard(0, number));
    }
}

/// What each white finger hears in a window. Without the carrier the chips are real, which halves
/// the work, and it costs less to equalize the fingers than the window.
void Lesson::listen(const Sample* window, Sample* fingers)
{
    const int spread = d_white.spread_samples() * d_plan.antennas;
    const int count = length_of(d_wide);
    kernels().multiply_spectra(window, d_window_turns.data(), length_of(d_window_turns),
                               &d_padded[spread]);
    kernels().combine_by_real(d_plan.chips.data(), d_plan.period_chips, d_padded.data(),
                              d_plan.samples_per_chip * d_plan.antennas, count, d_wide.data());
    kernels().multiply_spectra(d_wide.data(), d_finger_turns.data(), count, d_wide.data());
    d_plan.equalizer.run_twice(d_wide.data(), count, d_plan.antennas, d_wide.data());
    std::copy_n(&d_wide[spread], d_white.count(), fingers);
}

/// The loading is the largest eigenvalue that noise alone would give the covariance.
Lesson::Result Lesson::solve(float noise_power, Eigen::Index first, Eigen::Index count) const
{
    Whitener whitener(d_windows);
    if (!whitener.is_usable()) {
        return {};
    }
    const auto windows = static_cast<double>(d_windows.cols());
    const double chips = 1.0 * d_white.window_size() / d_plan.samples_per_chip;
    const double dimensions = d_samples.empty() ? chips : length_of(d_samples);
    whitener.load(noise_power * static_cast<float>(noise_edge_ratio(dimensions, windows)));
    return {d_samples.empty()
                ? std::make_shared<Fingers>(d_white, whitener)
                : std::make_shared<Fingers>(d_white, d_samples, whitener.fit(d_heard)),
            whitener.left_out_shares(first, count),
            whitener.loading() * static_cast<float>(windows * chips / dimensions)};
}

} // namespace gr::smccm
