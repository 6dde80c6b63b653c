// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/sample_store.h"
#include "plan.h"

namespace gr::smccm {

/// Windows at the chip rate around a symbol's strongest path, wide enough for any echo. They hold
/// one antenna after another, and so do the signatures and taps that go with them.
struct WideWindows
{
    /// A code as it would lie in the windows
    struct Replica
    {
        const Eigen::VectorXf& chips;
        int late_chips = 0;
        double cycles_per_symbol = 0; ///< a carrier that is left in the windows
        /// The mean of a symbol times the conjugate of the one before. So much of the neighbours is
        /// in a signature that is measured on them.
        Sample repetition = 0;
    };

    /// `run` starts at the first symbol's first chip.
    WideWindows(const StoreView& view, const Plan& plan, const ChipRun& run, int symbols);

    /// For each delay within reach, the conjugate of the replica there as a row, for one antenna.
    Block rows_of(const Replica& replica) const;
    /// Such rows' code through these taps
    Samples signature_of(const Block& rows, const Samples& taps) const;

    int window_chips() const { return plan.period_chips + 2 * reach_chips; }

    const Plan& plan;
    int reach_chips; ///< on each side
    Block windows;
};

} // namespace gr::smccm
