// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "antenna_array.h"
#include "core/signal/random.h"

#include <gnuradio/smccm/core/source.h>

namespace gr::smccm {

/// The scenario's jammer, if it has one.
class JammerSignal
{
public:
    /// It keeps the reference.
    explicit JammerSignal(const Scenario& scenario);

    /// Adds the next samples.
    void add_next(std::vector<Sample>& samples);

private:
    /// `periods` is the time, in the jammer's periods.
    bool is_on(double periods) const;
    double cycles_per_chip(double periods) const;
    Complex next_value(double amplitude);

    const Scenario& d_scenario;
    double d_symbol_samples;
    RandomStream d_random;
    Vector d_steering;
    std::uint64_t d_samples = 0;
    double d_phase_rad = 0;
};

} // namespace gr::smccm
