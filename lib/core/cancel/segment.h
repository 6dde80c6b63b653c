// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/fft.h"
#include "signatures.h"

#include <array>

namespace gr::smccm {

/// A few symbols of one user, over which its channel is taken to stand still.
struct Segment
{
    static constexpr int most_symbols = 16;

    struct Symbol
    {
        Sample carrier;   ///< the turn from the segment's middle
        Sample output;    ///< of the filter, without that turn
        Sample amplitude; ///< of the waveform that is subtracted
        Sample regressor; ///< what the channel is measured against
        float presence = 0;
        float noise_power = 1; ///< in the output
        float evidence = 0;
    };
    std::array<Symbol, most_symbols> symbols;

    Samples measured;    ///< the channel, by these symbols alone
    float precision = 0; ///< of that: one over the variance of its relative gain
    Samples channel;     ///< with the neighbours' help
    double rotation_rad = 0;

    Samples waveform;
    float waveform_energy = 0;
    Samples filter;

    /// Residual::changes() when it was last decided and fitted, and what counts as much of that
    double decided_at = 0;
    double fitted_at = 0;
    double noise_energy = 0;
    bool must_decide = true;
    bool must_fit = true;
    bool spins = false; ///< its outputs, as if the carrier had been lost
    bool has_evidence = false;
    bool is_clearly_on = false; ///< no symbol speaks against it
};

/// A user's latest segments by their numbers, in memory that is used again.
class Segments
{
public:
    /// Each has so many symbols, a power of two.
    Segments(int capacity, int symbols)
        : d_ring(power_of_two_from(capacity)),
          d_mask(length_of(d_ring) - 1),
          d_shift(std::ilogb(symbols))
    {
    }

    int symbols_each() const { return 1 << d_shift; }
    std::int64_t holding(std::int64_t symbol) const { return symbol >> d_shift; }

    std::int64_t first = 0;
    std::int64_t end = 0;
    bool has(std::int64_t number) const { return number >= first && number < end; }

    Segment& operator[](std::int64_t number) { return d_ring[number & d_mask]; }
    const Segment& operator[](std::int64_t number) const { return d_ring[number & d_mask]; }
    Segment::Symbol& symbol(std::int64_t index)
    {
        return (*this)[holding(index)].symbols[index & (symbols_each() - 1)];
    }

private:
    std::vector<Segment> d_ring;
    std::int64_t d_mask;
    int d_shift;
};

} // namespace gr::smccm
