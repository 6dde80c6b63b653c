// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/algebra.h"

#include <optional>

namespace gr::smccm {

/// What a plane wave gives antennas in a line, half a wavelength apart. Without a direction, a
/// draw from [0, 1) gives one that is uniform on the sphere.
inline Vector steering_vector(int antennas, std::optional<double> direction_deg, double draw)
{
    const double sine = direction_deg ? std::sin(*direction_deg * pi / 180) : 2 * draw - 1;
    Vector gains(antennas);
    for (int antenna = 0; antenna < antennas; ++antenna) {
        gains[antenna] = std::polar(1.0, pi * sine * antenna);
    }
    return gains;
}

} // namespace gr::smccm
