// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels/kernels.h"

#include <algorithm>
#include <array>

namespace gr::smccm {

/// The value that sorting would put at this rank. Counting is faster than a selection, whose
/// branches cannot be predicted.
inline float value_of_rank(const float* values, int count, int rank)
{
    // The kernel counts once for each bit of the answer, and this once for each value.
    constexpr int bits = 32;
    if (count > bits) {
        return kernels().value_of_rank(values, count, rank);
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
