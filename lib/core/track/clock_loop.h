// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "record.h"

namespace gr::smccm {

/// Follows the slide of a track's chip clock. It lays the shapes that the earlier and the later
/// half of some segments measured over each other, and sees which lies later.
class ClockLoop
{
public:
    /// It looks at so many symbols, or at all of a shorter track.
    static constexpr int measured_symbols = 128;

    /// It keeps the reference.
    ClockLoop(const Plan& plan, const Slide& first)
        : d_plan(plan), d_samples_each_symbol(first.samples_each_symbol)
    {
    }

    /// Sets the record's slide.
    void measure(Record& record, const Range& segments);

private:
    double error_in(const Record& record, const Range& segments);

    const Plan& d_plan;
    double d_samples_each_symbol;
    double d_weight = 0;
    std::array<Samples, 2> d_halves;
    Samples d_delayed;
};

} // namespace gr::smccm
