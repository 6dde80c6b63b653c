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
    // The code and its neighbours, as the last delay's row has them
    Samples chips(window_chips() + delays - 1);
    Samples turned = replica.chips.cast<Sample>();
    rotate(turned.data(), period, 0, two_pi * replica.cycles_per_symbol / period);
    for (int i = 0; i < length_of(chips); ++i) {
        const int chip = i - (delays - 1) - replica.late_chips;
        const Sample factor = chip < -period || chip >= 2 * period ? 0
                              : chip < 0                           ? std::conj(replica.repetition)
                              : chip < period                      ? 1
                                                                   : replica.repetition;
        chips[i] = std::conj(times(factor, turned[(chip % period + period) % period]));
    }
    Block rows(delays, window_chips());
    for (Eigen::Index column = 0; column < rows.cols(); ++column) {
        rows.col(column) = chips.segment(column, delays).reverse();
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
