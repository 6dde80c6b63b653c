// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code_strategy.h"

namespace gr::smccm {

/// Finds the wanted user in a block of windows, one a column, from nothing but its code.
class BlindStarter
{
public:
    /// `false_alarm` is the chance that Gaussian noise counts as a signal.
    BlindStarter(const CodeSpace& space,
                 Constellation constellation,
                 const CodeStrategy& strategy,
                 double false_alarm);

    /// Gives a usable filter even if it finds no symbols to lock on. If `may_wait` for more
    /// windows, it seeks none in a crowd, where so few could give wrong ones.
    Start start(const Matrix& windows, bool may_wait) const;

    /// A short code's start from far fewer windows, at reduced rank. It is verified, or of no use.
    Start early_start(const Matrix& windows) const;

    /// How strongly the code comes through, for part of a start's cost. Noise stays under 1.
    double strength(const Matrix& windows) const;

    /// Whether the symbols that these taps yield are the wanted user's.
    bool confirms_identity(const Matrix& windows, const Vector& taps) const;

private:
    /// Null for a block that is silent or invalid.
    std::unique_ptr<BlockFit> fit_to(const Matrix& windows,
                                     std::optional<double> signal_power = {}) const;

    const CodeSpace& d_space;
    Constellation d_constellation;
    const CodeStrategy& d_strategy;
    double d_false_alarm;
};

} // namespace gr::smccm
