// SPDX-License-Identifier: GPL-3.0-or-later
#include "own_past.h"

namespace gr::smccm {
namespace {

/// One waveform is fitted to at most so many symbols, over which a clock at 50 ppm moves a tenth
/// of a chip of Gold-31.
constexpr int segment_symbols = 64;

/// A period holds parts of so many symbols. The newest begins a quarter of the way into it.
constexpr int overlapping_symbols = 3;

/// Of the symbols' energy, since those of a preamble are all alike.
constexpr double ridge_share = 1e-4;

} // namespace

OwnPast::OwnPast(const StoreView& view,
                 const WindowLayout& layout,
                 Constellation constellation,
                 int most_symbols)
    : d_view(view), d_layout(layout), d_constellation(constellation), d_most_symbols(most_symbols)
{
    d_symbols.reserve(2UL * most_symbols);
}

void OwnPast::add(const FirstPass& decoded)
{
    if (d_most_symbols == 0) {
        return;
    }
    if (length_of(d_symbols) == 2 * d_most_symbols) {
        d_symbols.erase(d_symbols.begin(), d_symbols.begin() + d_most_symbols);
    }
    d_symbols.push_back(decoded);
}

void OwnPast::add_to(std::int64_t first, std::int64_t count, Sample* samples) const
{
    for (auto n = std::max(first, d_signal.first); n < std::min(first + count, d_signal.end());
         ++n) {
        samples[n - first] -= d_signal.samples[n - d_signal.first];
    }
}

void OwnPast::rebuild(double floor_chip)
{
    const int rate = d_view.store->samples_per_chip();
    const int period_samples = rate * d_layout.period_chips;
    const auto is_kept = [&](const FirstPass& each) {
        return each.window.start >= floor_chip - d_layout.period_chips;
    };
    d_symbols.erase(d_symbols.begin(), std::find_if(d_symbols.begin(), d_symbols.end(), is_kept));
    if (length_of(d_symbols) < 2 * overlapping_symbols) {
        d_symbols.clear();
        return;
    }
    const int periods = length_of(d_symbols) + 1;
    Matrix regressors = Matrix::Zero(periods, overlapping_symbols);
    for (int i = 0; i < length_of(d_symbols); ++i) {
        const FirstPass& each = d_symbols[i];
        const Complex amplitude = Complex(d_constellation.nearest(each.symbol)) *
                                  std::polar(1.0, each.window.phase_rad) / Complex(each.gain);
        for (int k = 0; k < overlapping_symbols && i + k < periods; ++k) {
            regressors(i + k, k) = amplitude;
        }
    }
    const std::int64_t first = std::llround(rate * d_symbols[0].window.start) - period_samples / 4;
    d_symbols.clear();

    const std::int64_t kept_from =
        std::min<std::int64_t>(first, std::llround(rate * floor_chip) - period_samples);
    SampleSpan signal{kept_from,
                      std::vector<Sample>(first - kept_from + 1L * periods * period_samples)};
    for (auto n = std::max(signal.first, d_signal.first);
         n < std::min(signal.end(), d_signal.end()); ++n) {
        signal.samples[n - signal.first] = d_signal.samples[n - d_signal.first];
    }
    d_signal = std::move(signal);
    const int segments = (periods + segment_symbols - 1) / segment_symbols;
    for (int segment = 0; segment < segments; ++segment) {
        const int from = segment * periods / segments;
        rebuild_periods(first + 1L * from * period_samples,
                        regressors.middleRows(from, (segment + 1) * periods / segments - from));
    }
}

/// Adds the part of these periods that least squares explains by their symbols, one row for each.
void OwnPast::rebuild_periods(std::int64_t first_sample, const Matrix& regressors)
{
    const int period_samples = d_view.store->samples_per_chip() * d_layout.period_chips;
    const Eigen::Index periods = regressors.rows();
    Matrix normal(overlapping_symbols, overlapping_symbols);
    hermitian_product(regressors, regressors, normal);
    if (!std::isnormal(normal.trace().real())) {
        return;
    }
    Matrix weights(periods, overlapping_symbols);
    multiply(regressors, loaded_inverse(normal, ridge_share * normal.trace().real()), weights);
    Matrix received(period_samples, periods);
    kernels().widen(d_view.samples(first_sample, received.size()), 1, length_of(received),
                    received.data());
    Matrix waveforms(period_samples, overlapping_symbols);
    multiply(received, weights.conjugate(), waveforms);
    Matrix rebuilt(period_samples, periods);
    multiply(waveforms, regressors.transpose(), rebuilt);
    // The fit takes a little of everything else too, which would then seem to rise afterwards.
    const double spared = std::sqrt(static_cast<double>(periods) /
                                    static_cast<double>(periods - overlapping_symbols));
    Eigen::Map<Eigen::MatrixXcf>(&d_signal.samples[first_sample - d_signal.first], period_samples,
                                 periods) +=
        (received - spared * (received - rebuilt)).cast<Sample>();
}

} // namespace gr::smccm
