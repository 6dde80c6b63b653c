// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::smccm {

/// For an output at its least-squares gain, with this error against the symbols sent.
inline double sinr_db_from(double error_power)
{
    return 10 * std::log10(std::clamp(1 / std::max(error_power, 1e-12) - 1, 1e-3, 1e12));
}

/// The same from its error against decisions, which flatters it where some of them are wrong.
inline double decided_sinr_db(double error_power, Modulation modulation)
{
    // What decisions show in Gaussian noise at a true 0, 2, 4 ... 16 dB, from 2 million symbols.
    constexpr double spacing_db = 2;
    constexpr std::array<std::array<double, 9>, 3> shown_db{{
        {0.90, 2.39, 4.12, 6.03, 8.01, 10, 12, 14, 16},
        {3.29, 3.97, 5.00, 6.39, 8.10, 10.02, 12, 14, 16},
        {5.51, 6.12, 6.97, 8.02, 9.23, 10.62, 12.23, 14.05, 16},
    }};
    const auto& shown = shown_db[static_cast<std::size_t>(modulation)];
    const double apparent_db = sinr_db_from(error_power);
    if (apparent_db >= shown.back()) {
        return apparent_db;
    }
    if (apparent_db <= shown.front()) {
        return apparent_db - shown.front();
    }
    const auto below =
        std::upper_bound(shown.begin(), shown.end(), apparent_db) - shown.begin() - 1;
    const double share = (apparent_db - shown[below]) / (shown[below + 1] - shown[below]);
    return spacing_db * (static_cast<double>(below) + share);
}

} // namespace gr::smccm
