// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "window_statistics.h"

namespace gr::smccm {

/// All that a filter loop needs to take up a user, in the units of the input.
struct UserEstimate
{
    PathVector channel;           ///< unit norm
    Vector taps;                  ///< with taps^H C channel = 1
    Complex gain;                 ///< turns the first window's taps^H r into a symbol
    double rotation_rad = 0;      ///< of the carrier, each symbol
    double carrier_bandwidth = 0; ///< that its loop will need; 0 for a steady carrier
    double error_power = 1;       ///< against decisions, on windows that the filter has not seen
    WindowStatistics statistics;
};

} // namespace gr::smccm
