// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "differential.h"

#include <gnuradio/smccm/core/packets.h>

namespace gr::smccm {

/// Payloads to the symbols of their frames, and filler for between them.
class FrameEncoder
{
public:
    /// Transmitters need different seeds: a blind receiver cannot part users who send alike.
    FrameEncoder(Modulation modulation, Fec fec, std::uint64_t seed);

    std::size_t frame_symbols(std::size_t payload_bytes) const;

    /// Outside a frame only.
    void begin_frame(const Bytes& payload);
    bool is_in_frame() const { return d_sent_symbols < d_frame_symbols; }

    /// Filler, outside a frame.
    Sample next();

private:
    Modulation d_modulation;
    Fec d_fec;
    std::uint64_t d_seed;
    std::array<Sample, 8> d_points;
    std::uint64_t d_frames = 0;
    std::size_t d_frame_symbols = 0;
    std::size_t d_sent_symbols = 0;

    Bytes d_coded_frame;
    Framer d_framer; // makes all filler too
    std::uint32_t d_scrambler;
    DifferentialCoder d_differential;
};

} // namespace gr::smccm
