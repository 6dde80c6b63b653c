// SPDX-License-Identifier: GPL-3.0-or-later
#include "narrowband_detector.h"

#include <algorithm>

namespace gr::smccm {
namespace {

/// Past most echoes, and short enough for a fast sweep to hold still.
constexpr int shortest_lag_chips = 6;
constexpr int longest_lag_chips = 14;

/// Noise reads 0.16, and a lone Gold-31 user on three paths up to about 0.4.
constexpr double jammed_share = 0.45;
/// Above what a code that resembles itself, such as a Walsh row, reads: the noise's part and more.
constexpr double own_share_margin = 0.2;

/// The highest periodic autocorrelation of any of the codes at this lag.
double likeness(const std::vector<Code>& codes, int lag_chips)
{
    double highest = 0;
    for (const Code& code : codes) {
        double sum = 0;
        double energy = 0;
        for (std::size_t n = 0; n < code.size(); ++n) {
            sum += static_cast<double>(code[n]) * code[(n + lag_chips) % code.size()];
            energy += static_cast<double>(code[n]) * code[n];
        }
        highest = std::max(highest, std::abs(sum) / energy);
    }
    return highest;
}

} // namespace

NarrowbandDetector::NarrowbandDetector(const std::vector<Code>& codes, double samples_per_chip)
{
    std::vector<std::pair<double, int>> lags;
    for (int lag = shortest_lag_chips; lag <= longest_lag_chips; ++lag) {
        // An echo moves a likeness by a chip or two, at up to half its size.
        double worst = likeness(codes, lag);
        for (const int echo : {-2, -1, 1, 2}) {
            worst = std::max(worst, likeness(codes, lag + echo) / 2);
        }
        lags.emplace_back(worst, lag);
    }
    std::sort(lags.begin(), lags.end());
    double own_share = 0;
    for (std::size_t k = 0; k < d_lag_samples.size(); ++k) {
        d_lag_samples[k] = static_cast<int>(std::lround(lags[k].second * samples_per_chip));
        own_share += lags[k].first / static_cast<double>(d_lag_samples.size());
    }
    std::sort(d_lag_samples.begin(), d_lag_samples.end());
    d_jammed_share = static_cast<float>(std::max(jammed_share, own_share + own_share_margin));
}

NarrowbandDetector::Reading NarrowbandDetector::read(const Sample* samples, int count) const
{
    const auto correlation = [&](int lag) {
        Sample sum;
        kernels().filter_windows(samples - lag, count, samples, 0, 1, &sum);
        return static_cast<float>(std::sqrt(power_of(Complex(sum))) / count);
    };
    Reading reading{0, correlation(0)};
    for (const int lag : d_lag_samples) {
        reading.narrow_power += correlation(lag) / static_cast<float>(d_lag_samples.size());
    }
    return reading;
}

} // namespace gr::smccm
