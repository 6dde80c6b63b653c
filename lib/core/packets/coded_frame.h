// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "convolutional.h"
#include "fields.h"

/// The frame with error correction, as docs/frames.md specifies it. Its symbols are indices of
/// constellation points. Each is turned by a pseudo-random number of steps, so sync symbols and
/// pilots are simply index 0.
namespace gr::smccm::coded_frame {

constexpr std::size_t sync_symbols = 32;
constexpr std::size_t symbols_between_pilots = 16;

/// Length, seed and CRC-16
constexpr std::size_t header_bytes = 5;

constexpr std::size_t with_pilots(std::size_t symbols)
{
    return symbols + (symbols + symbols_between_pilots - 1) / symbols_between_pilots;
}

/// Sync and header, which has one bit a symbol in any modulation
constexpr std::size_t head_symbols = sync_symbols + with_pilots(coded_bits_for(header_bytes));

constexpr std::size_t body_symbols(std::size_t payload_bytes, Modulation modulation)
{
    const std::size_t bits = bits_per_symbol(modulation);
    return with_pilots((coded_bits_for(payload_bytes + payload_crc_bytes) + bits - 1) / bits);
}

/// In a frame of so many symbols; 0 for the sync and the pilots. The head's symbols are a whole
/// number of pilot spacings.
constexpr int carried_bits(std::size_t symbol, std::size_t frame_symbols, Modulation modulation)
{
    if (symbol < sync_symbols || symbol + 1 == frame_symbols ||
        (symbol - sync_symbols) % (symbols_between_pilots + 1) == symbols_between_pilots) {
        return 0;
    }
    return symbol < head_symbols ? 1 : bits_per_symbol(modulation);
}

constexpr unsigned gray_code(unsigned index)
{
    return index ^ index >> 1U;
}

/// The steps by which a frame's symbols are turned, one after another.
class Turns
{
public:
    /// The body's turns depend on `seed`, which need not be known until the head is done.
    explicit Turns(Modulation modulation, std::uint8_t seed = 0)
        : d_bits(bits_per_symbol(modulation)), d_seed(seed)
    {
    }

    unsigned next()
    {
        if (d_symbol++ == head_symbols) {
            d_state = d_seed << 8U | body_state;
        }
        unsigned turn = 0;
        for (int k = 0; k < d_bits; ++k) {
            // x[n] = x[n-11] ^ x[n-13] ^ x[n-14] ^ x[n-16], with the newest bit lowest
            const unsigned bit =
                (d_state >> 10U ^ d_state >> 12U ^ d_state >> 13U ^ d_state >> 15U) & 1U;
            d_state = d_state << 1U | bit;
            turn = turn << 1U | bit;
        }
        return turn;
    }

private:
    static constexpr unsigned head_state = 0xACE1;
    static constexpr unsigned body_state = 0x5B;

    int d_bits;
    unsigned d_seed;
    unsigned d_state = head_state;
    std::size_t d_symbol = 0;
};

/// The index of each symbol's point.
Bytes encode(const Bytes& payload, Modulation modulation, std::uint8_t seed);

} // namespace gr::smccm::coded_frame
