// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "record.h"

namespace gr::smccm {

/// Makes a track's decisions with a PLL, as wide as predicts best, around the carrier's steady
/// frequency. Outputs show that frequency only up to whole constellation steps a symbol; the lock
/// test settles which.
class CarrierLoop
{
public:
    /// The frequency is measured on at most so many symbols.
    static constexpr int measured_symbols = 256;

    CarrierLoop(Constellation constellation, double carrier_rad)
        : d_constellation(constellation), d_carrier_rad(carrier_rad), d_fft(4 * measured_symbols)
    {
    }

    /// The steady part of the gain's rotation, each symbol.
    double carrier_rad() const { return d_carrier_rad; }
    /// Whether noise could not have made that.
    bool is_sure() const { return d_is_sure; }
    void move(double change_rad) { d_carrier_rad += change_rad; }

    /// From the spectrum of these outputs, raised to the constellation's order. That needs no
    /// decisions, so it cannot confirm its own error. True if the carrier has jumped.
    bool measure(const Record& record, const Range& symbols);

    /// Makes new decisions in these segments, going on from the gain next to them. It goes on
    /// further while that changes the decisions, and returns all the segments that it did.
    Range unwrap(Record& record, Range segments, Direction direction) const;

private:
    struct Loop;
    bool is_settled(const Record& record, std::int64_t number, Direction direction) const;
    float run(Loop& loop, const Record& record, std::int64_t number, Direction direction) const;
    Loop
    run_best(const Loop& start, Record& record, std::int64_t number, Direction direction) const;

    Constellation d_constellation;
    double d_carrier_rad;
    bool d_is_sure = false;
    Fft d_fft;
};

} // namespace gr::smccm
