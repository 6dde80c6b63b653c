// SPDX-License-Identifier: GPL-3.0-or-later
#include "differential.h"

namespace gr::smccm {

DifferentialCoder::DifferentialCoder(Modulation modulation)
    : d_bits(smccm::bits_per_symbol(modulation)), d_order(Constellation(modulation).order())
{
    for (unsigned index = 0; index < d_order; ++index) {
        d_points[index] = Sample(Constellation(modulation).point(static_cast<int>(index)));
    }
}

void DifferentialCoder::encode(const std::uint8_t* bits, std::size_t count, Sample* symbols)
{
    for (std::size_t i = 0; i < count; ++i) {
        unsigned step = 0;
        for (int k = 0; k < d_bits; ++k) {
            step = step << 1U | ((step ^ *bits++) & 1U); // undoes the Gray code
        }
        d_previous = (d_previous + step) % d_order;
        symbols[i] = d_points[d_previous];
    }
}

void DifferentialCoder::decode(const Sample* symbols, std::size_t count, std::uint8_t* bits)
{
    for (std::size_t i = 0; i < count; ++i) {
        const unsigned point = nearest_point(symbols[i]);
        const unsigned step = (point + d_order - d_previous) % d_order;
        const unsigned gray = step ^ step >> 1U;
        for (int k = d_bits - 1; k >= 0; --k) {
            *bits++ = gray >> k & 1U;
        }
        d_previous = point;
    }
}

unsigned DifferentialCoder::nearest_point(Sample symbol) const
{
    unsigned nearest = 0;
    float closest = -INFINITY;
    for (unsigned index = 0; index < d_order; ++index) {
        const float agreement = times(symbol, std::conj(d_points[index])).real();
        nearest = agreement > closest ? index : nearest;
        closest = std::max(closest, agreement);
    }
    return nearest;
}

} // namespace gr::smccm
