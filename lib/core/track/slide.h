// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/antennas.h"
#include "core/signal/pulses.h"
#include "core/signal/span.h"

namespace gr::smccm {

/// Moves taps from one set of places to another, and adds them there.
inline void
add_taps(Sample factor, const Samples& taps, const Range& from, const Range& to, Samples& sum)
{
    const Range both = from.within(to);
    if (!both.is_empty()) {
        kernels().add_scaled(factor, &taps[both.first - from.first], static_cast<int>(both.size()),
                             &sum[both.first - to.first]);
    }
}

/// How fast a transmitter's clock moves its channel along the delays. Each of those has a tap for
/// every antenna.
class Slide
{
public:
    /// It keeps the reference.
    Slide(const Resampler& interpolator, int antennas, double samples_each_symbol)
        : samples_each_symbol(samples_each_symbol),
          d_interpolator(&interpolator),
          d_antennas(antennas)
    {
    }

    double samples_in(double symbols) const { return samples_each_symbol * symbols; }

    /// As add_taps(), with the taps as they will be so many symbols later.
    void add(Sample factor,
             const Samples& taps,
             const Range& from,
             double symbols,
             const Range& to,
             Samples& sum) const
    {
        if (samples_in(symbols) == 0) {
            add_taps(factor, taps, values_of(from, d_antennas), values_of(to, d_antennas), sum);
        } else {
            add_delayed(factor, taps, from, samples_in(symbols), to, sum);
        }
    }
    /// The same, delayed by so many samples.
    void add_delayed(Sample factor,
                     const Samples& taps,
                     const Range& from,
                     double samples,
                     const Range& to,
                     Samples& sum) const;

    double samples_each_symbol;

private:
    const Resampler* d_interpolator;
    int d_antennas;
};

} // namespace gr::smccm
