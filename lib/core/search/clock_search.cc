// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_search.h"

namespace gr::smccm {
namespace {

/// Clocks are tried that slide this far apart over a dwell. One of them is then within a quarter
/// of a chip at either end.
constexpr double clock_step_chips = 1;

} // namespace

ClockSearch::ClockSearch(
    int lags, double lag_chips, int symbols, int part_symbols, double most_slide_chips)
    : d_lags(lags)
{
    const int steps = static_cast<int>(std::lround(most_slide_chips * symbols / clock_step_chips));
    d_margin = static_cast<int>(steps * clock_step_chips / 2 / lag_chips) + 1;
    d_shifts.resize((symbols - 1) / part_symbols + 1, 2 * steps + 1);
    for (int clock = 0; clock < d_shifts.cols(); ++clock) {
        const double slide_chips = (clock - steps) * clock_step_chips / symbols;
        d_slides_chips.push_back(static_cast<float>(slide_chips));
        for (int part = 0; part < d_shifts.rows(); ++part) {
            const double time =
                std::min((part + 0.5) * part_symbols, 1.0 * symbols) - symbols / 2.0;
            d_shifts(part, clock) = part * (lags + 2 * d_margin) + d_margin +
                                    static_cast<int>(std::lround(slide_chips * time / lag_chips));
        }
    }
}

void ClockSearch::find(Eigen::ArrayXXf& powers,
                       float limit_ratio,
                       float* strengths,
                       float* slides_chips) const
{
    powers.topRows(d_margin) = powers.middleRows(d_lags, d_margin);
    powers.bottomRows(d_margin) = powers.middleRows(d_margin, d_margin);
    const float limit =
        limit_ratio * powers.middleRows(d_margin, d_lags).sum() / static_cast<float>(d_lags);
    Eigen::Map<Eigen::ArrayXf> best(strengths, d_lags);
    best.setZero();
    for (int clock = 0; clock < clocks(); ++clock) {
        kernels().raise_to_sums(powers.data(), &d_shifts(0, clock),
                                static_cast<int>(d_shifts.rows()), d_lags, strengths);
    }
    best *= limit > 0 ? 1 / limit : 0;
    for (int lag = 0; lag < d_lags; ++lag) {
        if (best[lag] > 1) {
            Eigen::Index clock = 0;
            d_shifts.unaryExpr([&](int shift) { return powers(shift + lag); })
                .colwise()
                .sum()
                .maxCoeff(&clock);
            slides_chips[lag] = d_slides_chips[clock];
        }
    }
}

} // namespace gr::smccm
