// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/constellation.h"

#include <array>

namespace gr::smccm {

/// Differential PSK: a symbol's bits, first bit highest, are the Gray code of its step
/// anticlockwise from the symbol before. One object serves one direction of one stream, which
/// begins from the first point.
class SMCCM_API DifferentialCoder
{
public:
    explicit DifferentialCoder(Modulation modulation);

    int bits_per_symbol() const { return d_bits; }

    /// Bits are one a byte, and bits_per_symbol() for each symbol.
    void encode(const std::uint8_t* bits, std::size_t count, Sample* symbols);
    void decode(const Sample* symbols, std::size_t count, std::uint8_t* bits);

private:
    unsigned nearest_point(Sample symbol) const;

    int d_bits;
    unsigned d_order;
    std::array<Sample, 8> d_points;
    unsigned d_previous = 0;
};

} // namespace gr::smccm
