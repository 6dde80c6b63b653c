// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "signature.h"

/// The second half of the lock test: whose symbols has a filter found? Any user's, and a tone, lie
/// on a constellation. So the signature that the decisions imply must be the wanted code through a
/// few paths, and fit it better than it does any other code that was given.
namespace gr::smccm {

struct CodeEvidence
{
    PathFit fit;
    double needed_nats = INFINITY;
    int carrier_steps = 0;  ///< whole constellation steps a symbol, by which the carrier is off
    double second_nats = 0; ///< at the next best carrier
    double plain_nats = 0;  ///< with none but stronger users weighed down
    double strong_rank = 0; ///< about how many dimensions stronger users fill

    /// Enough to begin a lock
    bool is_proof() const { return fit.nats >= needed_nats; }
    /// More symbols may make it that.
    bool is_promising() const { return fit.prospect_nats >= needed_nats; }
    /// A user who was proven is far likelier to be still there than a stranger to have taken over.
    bool keeps_lock() const { return fit.prospect_nats >= needed_nats / 2; }
    /// Of the code, and of the carrier
    bool is_sure() const;
};

/// `targets` are gain times decision, one a window, in the units of the windows. The carrier is
/// tried these whole constellation steps off, and moved if that fits better by the margin.
CodeEvidence weigh_code(const WideWindows& wide,
                        const Samples& targets,
                        float error_power,
                        const Range& steps,
                        double margin_nats);

} // namespace gr::smccm
