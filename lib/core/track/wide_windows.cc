// SPDX-License-Identifier: GPL-3.0-or-later
#include "wide_windows.h"

#include "core/signal/oscillator.h"

namespace gr::smccm {

WideWindows::WideWindows(const StoreView& view, const Plan& plan, const ChipRun& run, int symbols)
    : plan(plan),
      reach_chips(plan.reach_chips()),
      windows(view.read_windows(
          run.moved(-reach_chips), symbols, plan.period_chips, plan.period_chips + 2 * reach_chips))
{
}

Block WideWindows::rows_of(const Replica& replica) const
{
    const int period = plan.period_chips;
    const int delays = 2 * reach_chips + 1;
    // The code and its neighbours, as the last delay's row has them but backwards
    Samples chips = Samples::Zero(window_chips() + delays - 1);
    Samples turned = replica.chips.cast<Sample>();
    rotate(turned.data(), period, 0, two_pi * replica.cycles_per_symbol / period);
    for (int symbol = -1; symbol <= 1; ++symbol) {
        const Sample factor = symbol < 0   ? std::conj(replica.repetition)
                              : symbol > 0 ? replica.repetition
                                           : 1;
        const int first = delays - 1 + replica.late_chips + symbol * period;
        for (int i = std::max(first, 0); i < std::min(first + period, length_of(chips)); ++i) {
            chips[length_of(chips) - 1 - i] = std::conj(times(factor, turned[i - first]));
        }
    }
    Block rows(delays, window_chips());
    for (Eigen::Index column = 0; column < rows.cols(); ++column) {
        rows.col(column) = chips.segment(rows.cols() - 1 - column, delays);
    }
    return rows;
}

Samples WideWindows::signature_of(const Block& rows, const Samples& taps) const
{
    Samples signature(windows.rows());
    Samples own;
    for (int antenna = 0; antenna < plan.antennas; ++antenna) {
        multiply_adjoint(rows, taps.segment(antenna * rows.rows(), rows.rows()), own);
        signature.segment(antenna * own.size(), own.size()) = own;
    }
    return signature;
}

} // namespace gr::smccm
