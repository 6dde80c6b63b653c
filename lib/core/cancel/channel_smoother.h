// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "segment.h"

namespace gr::smccm {

/// Gives a segment its channel. The shape is a mean over its neighbours, as many as best predict
/// each segment's own measurement. Gain and phase, which move faster, are mostly its own.
class ChannelSmoother
{
public:
    static constexpr std::array<int, 4> half_widths{1, 2, 4, 8};

    /// False, with `channel` unset, if nothing near has been measured.
    bool smooth(const Segments& segments,
                std::int64_t number,
                const Signatures& signatures,
                Samples& channel);

    /// The carrier's turn each symbol, from that of the measurements nearby.
    static double rotation_rad(const Segments& segments, std::int64_t number);

private:
    std::array<float, half_widths.size()> d_losses{};
    Samples d_sum;
    Samples d_target;
    Samples d_scratch;
};

} // namespace gr::smccm
