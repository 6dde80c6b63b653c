// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/random.h"

#include <gnuradio/smccm/core/source.h>

namespace gr::smccm {

/// What the receiving radio's oscillator and gain do to all that it hears.
class RadioFaults
{
public:
    /// It keeps the reference.
    explicit RadioFaults(const Scenario& scenario);

    void apply(std::vector<Sample>& samples);

private:
    const Scenario& d_scenario;
    double d_symbol_samples;
    RandomStream d_random;
    std::uint64_t d_samples = 0;
    double d_phase_rad = 0;
};

} // namespace gr::smccm
