// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>

namespace gr::smccm {

/// The value that sorting would put at this rank. It may reorder them.
inline float value_of_rank(float* values, int count, int rank)
{
    // Among so few, counting is faster than a selection whose branches cannot be predicted.
    constexpr int most_counted = 32;
    if (count > most_counted) {
        std::nth_element(values, values + rank, values + count);
        return values[rank];
    }
    float found = *std::min_element(values, values + count);
    for (int i = 0; i < count; ++i) {
        int smaller = 0;
        for (int k = 0; k < count; ++k) {
            smaller += static_cast<int>(values[k] < values[i]);
        }
        const std::array<float, 2> choices{found, values[i]};
        found = std::max(found, choices[smaller <= rank ? 1 : 0]);
    }
    return found;
}

} // namespace gr::smccm
