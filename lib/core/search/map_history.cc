// SPDX-License-Identifier: GPL-3.0-or-later
#include "map_history.h"

#include "clock_search.h"
#include "core/acquire/detection.h"

namespace gr::smccm {

SearchMap
MapHistory::add(const SearchMap& map, const Plan& plan, const Dwell& dwell, int hop_symbols)
{
    if (dwell == d_last && !d_strengths.empty()) {
        d_strengths.pop_back();
    } else if (!(dwell == Dwell{d_last.first_chip + plan.chips_for(hop_symbols), d_last.symbols})) {
        d_strengths.clear();
    } else if (d_strengths.size() == most_dwells) {
        d_strengths.pop_front();
    }
    d_last = dwell;
    d_strengths.push_back(map.strengths);
    const int dwells = length_of(d_strengths);
    if (dwells == 1) {
        return {};
    }

    const auto lags = static_cast<int>(map.strengths.rows());
    const ClockSearch clocks(lags, map.step_chips, dwells * hop_symbols, hop_symbols,
                             plan.most_slide_chips);
    // A cell is the best of several clocks, so it varies as the mean of more powers than it holds.
    const double mean = map.strengths.mean();
    const double variance = (map.strengths.array() - mean).square().mean();
    const double powers =
        std::max<double>(dwell.symbols * plan.antennas, mean * mean / (variance + 1e-6)) *
        (1 + (dwells - 1.0) * hop_symbols / dwell.symbols);
    const auto limit_ratio = static_cast<float>(noise_power_limit(
        static_cast<int>(powers), chance_of_noise(plan.settings) /
                                      static_cast<double>(map.strengths.size() * clocks.clocks())));

    SearchMap sum = map;
    Eigen::ArrayXXf parts = clocks.make_powers();
    Eigen::VectorXf strengths(lags);
    Eigen::VectorXf slides_chips(lags);
    sum.strengths.setZero();
    for (Eigen::Index column = 0; column < sum.strengths.cols(); ++column) {
        for (int part = 0; part < dwells; ++part) {
            std::copy_n(&d_strengths[part](0, column), lags, clocks.lags_of(parts, part));
        }
        clocks.find(parts, limit_ratio, strengths.data(), slides_chips.data());
        for (int lag = 0; lag < lags; ++lag) {
            if (strengths[lag] > 1) { // from the middle of all the dwells to that of the last
                const double late = 0.5 * slides_chips[lag] * (dwells - 1) * hop_symbols;
                const long row = (lag + lags + std::lround(late / map.step_chips)) % lags;
                if (strengths[lag] > sum.strengths(row, column)) {
                    sum.strengths(row, column) = strengths[lag];
                    sum.slides_chips(row, column) = slides_chips[lag];
                }
            }
        }
    }
    return sum;
}

} // namespace gr::smccm
