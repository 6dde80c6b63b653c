// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/constellation.h"
#include "signature_fit.h"

namespace gr::smccm {

/// What a block of windows reveals about the wanted user. It is in the units of the input.
struct Start
{
    bool usable = false; ///< the block was neither silent nor spoilt; nothing else is set if not
    bool matches_code = false; ///< the symbols found ride on the wanted code, not on another
    bool verified = false;     ///< and they are clean enough to lock on

    /// How far they are from the code beyond what noise explains, as a share of the allowance. With
    /// a short code a stranger can come inside it, so a close fit is preferred.
    double misfit = 1;
    static constexpr double close_misfit = 0.25;

    PathVector channel;      ///< unit norm
    Vector taps;             ///< with taps^H C channel = 1
    Complex gain;            ///< turns the first window's taps^H r into a symbol
    double rotation_rad = 0; ///< of the carrier, each symbol
    double error_power = 1;  ///< against decisions, on windows that the filter has not seen
    Vector decisions;        ///< with the carrier on them
    Evidence evidence;
};

struct StartOptions
{
    Constellation constellation;
    bool long_code;
    double false_alarm; ///< the chance that Gaussian noise counts as a signal
};

/// Finds the wanted user in the columns of `windows`, from nothing but its code.
Start blind_start(const Matrix& windows, const CodeSpace& space, const StartOptions& options);

/// Its two halves, for a caller that corrects timing and carrier between them. The first may
/// return the symbols of another user.
Start find_symbols(const Matrix& windows, const CodeSpace& space, const StartOptions& options);
Start start_from_decisions(const Matrix& windows,
                           const Vector& decisions,
                           const CodeSpace& space,
                           const StartOptions& options);

/// Whether the symbols that these taps yield ride on the wanted code.
bool keeps_to_code(const Matrix& windows,
                   const Vector& taps,
                   const CodeSpace& space,
                   const StartOptions& options);

} // namespace gr::smccm
