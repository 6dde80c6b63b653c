// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/blocks.h"
#include "core/signal/span.h"

#include <vector>

namespace gr::smccm {

/// What the search hands over to a new track: a stretch of symbols, and their channel.
struct Seed
{
    struct Symbol
    {
        Sample gain; ///< with the carrier's phase in the middle of the symbol
        Sample decision;
        double rotation_rad;
    };

    double first_chip; ///< of the first symbol, on the middle tap
    std::vector<Symbol> symbols;
    Range examined;     ///< the symbols that the search looked at, counted from the first of those
    double carrier_rad; ///< the mean rotation
    double slide_chips; ///< by which each symbol is longer than a period
    float error_power;  ///< in the units of the gains
    Samples taps;       ///< a chip apart, with the antennas side by side
    bool is_proven;     ///< its code, by the lock test
    bool is_sure;       ///< that, and its carrier
    Span echoes_chips;  ///< the delays that hold paths, from the middle tap
    double strong_rank; ///< about how many dimensions stronger users fill
};

} // namespace gr::smccm
