// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/constellation.h"
#include "signature_fit.h"

namespace gr::smccm {

/// Symbols show the carrier only up to a whole constellation step a symbol. The turn of the chips
/// within a window tells whether it is a step off. It never allocates.
class AliasCheck
{
public:
    AliasCheck(const CodeSpace& space, const Constellation& constellation)
        : d_below(space.code(), space.paths(), -1.0 / constellation.order()),
          d_above(space.code(), space.paths(), 1.0 / constellation.order()),
          d_fit(space),
          d_below_fit(d_below),
          d_above_fit(d_above)
    {
        const double half_turn_rad = pi / constellation.order();
        d_margin = std::pow(half_turn_rad / std::sin(half_turn_rad), 2 * margin_share);
    }
    AliasCheck(const AliasCheck&) = delete;
    AliasCheck& operator=(const AliasCheck&) = delete;

    bool finds_alias(const WindowStatistics& statistics)
    {
        for (SignatureFit* fit : {&d_fit, &d_below_fit, &d_above_fit}) {
            fit->run(statistics);
        }
        const double alias_mismatch = std::min(d_below_fit.mismatch, d_above_fit.mismatch);
        return 1 - alias_mismatch > d_margin * (1 - d_fit.mismatch);
    }

private:
    /// An alias must win by this share of what a correlator would gain from it, in decibels. At
    /// half of it, two users who send the same bytes set it off.
    static constexpr double margin_share = 0.4;

    CodeSpace d_below;
    CodeSpace d_above;
    SignatureFit d_fit;
    SignatureFit d_below_fit;
    SignatureFit d_above_fit;
    double d_margin;
};

} // namespace gr::smccm
