// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/sample_store.h"
#include "core/track/plan.h"

/// Synchronous users on orthogonal codes fill so many dimensions that they look like noise to the
/// detector, and like each other at other timings. But a plain correlator parts them at the right
/// one.
namespace gr::smccm {

/// What a plain correlator puts out at one timing and carrier.
struct Correlation
{
    double first_chip = 0;
    double cycles_per_symbol = 0;
    float power = 0;
    float dispersion = 1; ///< the variance of the size, over the power

    /// Noise has 0.21, and a user at 3 dB 0.13.
    bool holds_user() const { return dispersion < 0.15F; }
    /// From 10 dB on, the noise is twice that variance.
    bool is_clean() const { return dispersion < 0.05F; }
};

/// Of the timings and carriers within these reaches of the given ones, that with the least
/// dispersion.
Correlation cleanest_correlation(const StoreView& view,
                                 const Plan& plan,
                                 const Correlation& middle,
                                 int symbols,
                                 double reach_chips,
                                 double reach_cycles);

} // namespace gr::smccm
