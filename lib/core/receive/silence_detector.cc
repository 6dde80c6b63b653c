// SPDX-License-Identifier: GPL-3.0-or-later
#include "silence_detector.h"

namespace gr::smccm {
namespace {

/// The user's level is taken from so many symbols.
constexpr int reference_symbols = 8;

/// A log likelihood ratio, which a gap of ten symbols reaches at an SINR of 10 dB or more.
constexpr double silence_significance = 14;

/// Relative to the user's power, silence has at least this over the number of taps, since that is
/// what a filter passes of any window. A newcomer who is not yet nulled is taken to give the
/// second.
constexpr double least_silent_share = 1.5;
constexpr double least_silent_power = 1.0 / 40;
constexpr double disturbed_power = 2;

/// Within 0.9 everywhere.
double log_bessel_i0(double x)
{
    return std::sqrt(4 + x * x) - 2;
}

} // namespace

SilenceDetector::SilenceDetector(const SampleStore& store,
                                 const WindowLayout& layout,
                                 int kept_filters)
    : d_store(store), d_filters(layout.window_chips(), kept_filters), d_window_starts(kept_filters)
{
}

void SilenceDetector::keep_filter(const FilterLoop& loop, double window_start)
{
    const Eigen::Index slot = d_kept++ % d_filters.cols();
    kernels().narrow(loop.filter().taps.data(), static_cast<int>(d_filters.rows()),
                     d_filters.col(slot).data());
    d_window_starts[slot] = window_start;
}

std::optional<int>
SilenceDetector::find(const std::vector<HeldSymbol>& held, int next, double error_power) const
{
    const int first = std::max(0, next - reference_symbols);
    const int count = length_of(held) - first;
    if (d_kept == 0 || count <= reference_symbols) {
        return std::nullopt;
    }
    std::int64_t chosen = d_kept - 1;
    while (chosen > std::max<std::int64_t>(0, d_kept - d_filters.cols()) &&
           d_window_starts[chosen % d_filters.cols()] > held[next].passed.window.start + 1) {
        --chosen;
    }
    const Sample* const taps = d_filters.col(chosen % d_filters.cols()).data();
    Eigen::VectorXcf window(d_filters.rows());
    Eigen::ArrayXd powers(count);
    Eigen::ArrayXd energies(count);
    for (int i = 0; i < count; ++i) {
        d_store.read(held[first + i].passed.window, length_of(window), window.data());
        Sample output;
        kernels().filter_windows(taps, length_of(window), window.data(), 0, 1, &output);
        powers[i] = power_of(Complex(output));
        energies[i] = window.cast<Complex>().squaredNorm() + 1e-300;
    }
    // A drop in the radio's gain takes the whole window down with it, and is no silence.
    const double usual_energy = energies.head(reference_symbols).mean();
    powers *= (usual_energy / energies).max(1) / powers.head(reference_symbols).mean();

    const double noise = std::clamp(std::max(error_power, least_silent_share / length_of(window)),
                                    least_silent_power, 0.5);
    double sum = 0;
    int silent_from = next;
    for (int i = next - first; i < count; ++i) {
        const double silent = -powers[i] / noise - std::log(noise);
        const double heard = silent +
                             log_bessel_i0(2 * std::sqrt(powers[i] * (1 - noise)) / noise) -
                             (1 - noise) / noise;
        const double disturbed = -powers[i] / disturbed_power - std::log(disturbed_power);
        sum += silent - std::max(heard, disturbed);
        if (!(sum > 0)) {
            sum = 0;
            silent_from = first + i + 1;
        } else if (sum > silence_significance) {
            return silent_from;
        }
    }
    return std::nullopt;
}

} // namespace gr::smccm
