// SPDX-License-Identifier: GPL-3.0-or-later
#include "silence_detector.h"

namespace gr::smccm {
namespace {

/// The user's signature and level are taken from the symbols that have gone out, or at the start of
/// a lock from its first ones.
constexpr int most_reference_symbols = 32;
constexpr int fewest_reference_symbols = 8;

/// A log likelihood ratio, which a gap of ten symbols reaches at an SINR of 10 dB or more.
constexpr double silence_significance = 14;

/// Relative to the user's power, silence has at least this over the number of taps, since that is
/// what a filter passes of any window. A newcomer who is not yet nulled is taken to give the
/// second.
constexpr double least_silent_share = 1.5;
constexpr double least_silent_power = 1.0 / 40;
constexpr double disturbed_power = 2;

/// The deepest drop in the radio's gain that is told from silence
constexpr double deepest_gain_drop = 100;

} // namespace

SilenceDetector::SilenceDetector(const StoreView& view,
                                 const WindowLayout& layout,
                                 bool whitens,
                                 int kept_filters)
    : d_view(view),
      d_whitens(whitens),
      d_filters(layout.window_chips(), kept_filters),
      d_window_starts(kept_filters)
{
}

void SilenceDetector::keep_filter(const FilterLoop& loop, double window_start)
{
    const Eigen::Index slot = d_kept++ % d_filters.cols();
    d_filters.col(slot) = loop.filter().taps;
    d_window_starts[slot] = window_start;
}

std::optional<int> SilenceDetector::find(const std::vector<HeldSymbol>& held,
                                         int next,
                                         int verified_until,
                                         double error_power) const
{
    const int first = std::max(0, next - most_reference_symbols);
    const int count = length_of(held) - first;
    if (d_kept == 0 || count <= fewest_reference_symbols) {
        return std::nullopt;
    }
    std::int64_t chosen = d_kept - 1;
    while (chosen > std::max<std::int64_t>(0, d_kept - d_filters.cols()) &&
           d_window_starts[chosen % d_filters.cols()] > held[next].passed.window.start + 1) {
        --chosen;
    }
    const auto size = static_cast<int>(d_filters.rows());
    Matrix windows(size, count);
    for (int i = 0; i < count; ++i) {
        windows.col(i) = d_view.read_windows(held[first + i].passed.window, 1, 0, size);
    }
    const int references =
        std::max({next - first, fewest_reference_symbols,
                  std::min({verified_until - first, most_reference_symbols, count - 1})});
    const Vector taps = d_filters.col(chosen % d_filters.cols());
    Eigen::ArrayXd powers = d_whitens ? own_powers(taps, windows, {0, references})
                                      : adjoint_product(windows, taps).cwiseAbs2().eval();
    const Eigen::ArrayXd energies = windows.colwise().squaredNorm().array() + 1e-300;
    // A drop in the radio's gain takes the whole window down with it, and is no silence.
    const double usual_energy = energies.head(references).mean();
    powers *=
        (usual_energy / energies).max(1).min(deepest_gain_drop) / powers.head(references).mean();

    const double noise =
        std::clamp(std::max(error_power, least_silent_share / size), least_silent_power, 0.5);
    double sum = 0;
    int silent_from = next;
    for (int i = next - first; i < count; ++i) {
        const double silent = -powers[i] / noise - std::log(noise);
        const double heard = silent + evidence_of_symbol(powers[i], noise);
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
