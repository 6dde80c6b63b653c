// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>

namespace gr::smccm {

/// Mean squared distances from output to decision. Gaussian noise at its best gain gives 0.68 with
/// BPSK, 0.36 with QPSK and 0.25 with 8PSK, which the first three thresholds stay under.
struct LockThresholds
{
    double acquire;         ///< lock below this
    double acquire_faint;   ///< or a search below this, if the signature fits the code well
    double drop_long_term;  ///< unlock if the long average exceeds this
    double drop_short_term; ///< or the short one this
    double slipping_phase;  ///< 0.6 of the squared phase error of a constellation that turns
};

inline LockThresholds lock_thresholds(Modulation modulation)
{
    switch (modulation) {
    case Modulation::bpsk:
        return {0.40, 0.44, 0.52, 0.75, 0.30};
    case Modulation::qpsk:
        return {0.20, 0.26, 0.28, 0.45, 0.12};
    default:
        return {0.11, 0.11, 0.17, 0.30, 0.03};
    }
}

} // namespace gr::smccm
