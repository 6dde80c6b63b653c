// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/span.h"
#include "core/signal/whitener.h"
#include "wide_windows.h"

namespace gr::smccm {

/// How well one code, through a few paths, explains a signature.
struct PathFit
{
    double nats = 0;          ///< a stranger's fits so well with a probability of e^-nats
    double prospect_nats = 0; ///< the same, if more symbols took most of the noise away
    Samples taps;             ///< by antenna and delay, as the rows of WideWindows::rows_of()
    Span echoes_chips;        ///< where paths were found, from the middle delay
};

/// What one user's symbols look like in the windows, with stronger users weighed down.
class Signature
{
public:
    /// `symbols_energy` is that of the symbols that it was measured on. It keeps the references.
    Signature(const WideWindows& wide,
              const Samples& measured,
              float symbols_energy,
              const Whitener& interference);

    PathFit fit(const WideWindows::Replica& replica) const;

    const Samples& whitened() const { return d_whitened; }
    /// The real dimensions that a stranger's would be spread over
    double dimensions() const
    {
        return std::min<double>(d_wide.plan.period_chips, d_free_dimensions);
    }
    /// About how many complex ones stronger users fill
    double strong_rank() const { return d_strong_rank; }

private:
    double nats_for(double explained, double unexplained, int paths) const;

    const WideWindows& d_wide;
    const Whitener& d_interference;
    Samples d_whitened;
    double d_energy;
    double d_strong_rank;
    double d_noise_energy;
    double d_free_dimensions; // real ones, within a code period
};

} // namespace gr::smccm
