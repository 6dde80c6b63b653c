// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_encoder.h"

#include "coded_frame.h"
#include "core/signal/random.h"
#include "scrambler.h"

namespace gr::smccm {

FrameEncoder::FrameEncoder(Modulation modulation, Fec fec, std::uint64_t seed)
    : d_modulation(modulation),
      d_fec(fec),
      d_seed(seed),
      d_framer(seed, 0),
      d_scrambler(scrambler::starting_state(seed)),
      d_differential(modulation)
{
    for (int index = 0; index < Constellation(modulation).order(); ++index) {
        d_points.at(index) = Sample(Constellation(modulation).point(index));
    }
}

std::size_t FrameEncoder::frame_symbols(std::size_t payload_bytes) const
{
    if (d_fec == Fec::convolutional) {
        return coded_frame::head_symbols + coded_frame::body_symbols(payload_bytes, d_modulation);
    }
    return uncoded_frame_symbols(payload_bytes, bits_per_symbol(d_modulation));
}

void FrameEncoder::begin_frame(const Bytes& payload)
{
    d_frame_symbols = frame_symbols(payload.size());
    d_sent_symbols = 0;
    if (d_fec == Fec::none) {
        d_framer.push(payload);
        return;
    }
    const auto seed = static_cast<std::uint8_t>(
        RandomStream(d_seed, RandomStream::Purpose::symbols, 1).bits(d_frames++));
    d_coded_frame = coded_frame::encode(payload, d_modulation, seed);
}

Sample FrameEncoder::next()
{
    if (is_in_frame()) {
        const std::size_t symbol = d_sent_symbols++;
        if (d_fec == Fec::convolutional) {
            return d_points[d_coded_frame[symbol]];
        }
    }
    std::array<std::uint8_t, bits_per_symbol(Modulation::psk8)> bits{};
    for (int k = 0; k < d_differential.bits_per_symbol(); ++k) {
        bits[k] = scrambler::scramble(d_scrambler, d_framer.next_bit());
    }
    Sample symbol;
    d_differential.encode(bits.data(), 1, &symbol);
    return symbol;
}

} // namespace gr::smccm
