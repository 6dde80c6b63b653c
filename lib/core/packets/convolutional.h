// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/packets.h>

#include <array>

/// The rate 1/2 code of constraint length 7, with generators 171 and 133 (octal), and its
/// interleaver. A block is some bytes and a zero byte, which brings the encoder back to rest.
namespace gr::smccm {

constexpr std::size_t coded_bits_for(std::size_t bytes)
{
    return 16 * (bytes + 1);
}

/// Returns bits, one a byte, in the order in which they are sent.
Bytes encode_block(const Bytes& bytes);

/// VOLK's Viterbi decoder. It allocates only for a longer block than any before.
class BlockDecoder
{
public:
    BlockDecoder();

    /// Takes log likelihood ratios, positive for a 1, in the order in which they were sent.
    const Bytes& decode(const float* ratios, std::size_t bytes);

private:
    static constexpr unsigned states = 64;

    /// VOLK's path metrics have 8 bits, and are sure to be brought down only at the end of a call.
    /// In longer calls they saturate, and frames are lost that the code could carry.
    static constexpr std::size_t steps_per_call = 4;

    /// For each step of a call and each state, which of its two predecessors is the likelier
    struct alignas(32) Decisions
    {
        std::array<std::uint8_t, steps_per_call * states / 8> bits;
    };

    alignas(32) std::array<std::uint8_t, states> d_branches{};
    Bytes d_soft_bits;
    std::vector<Decisions> d_decisions;
    Bytes d_decoded;
};

} // namespace gr::smccm
