// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

/// The self-synchronising scrambler y[n] = x[n] ^ y[n-18] ^ y[n-23]. In either direction the state
/// is the last 23 bits of y, the oldest lowest.
namespace gr::smccm::scrambler {

constexpr unsigned state_bits = 23;

inline unsigned feedback(std::uint32_t state)
{
    return (state ^ state >> (state_bits - 18)) & 1U;
}

inline void shift_in(std::uint32_t& state, unsigned scrambled_bit)
{
    state = state >> 1U | scrambled_bit << (state_bits - 1);
}

inline std::uint32_t starting_state(std::uint64_t seed)
{
    return seed & ((1U << state_bits) - 1);
}

inline std::uint8_t scramble(std::uint32_t& state, std::uint8_t bit)
{
    const std::uint8_t scrambled_bit = (bit & 1U) ^ feedback(state);
    shift_in(state, scrambled_bit);
    return scrambled_bit;
}

inline std::uint8_t descramble(std::uint32_t& state, std::uint8_t scrambled_bit)
{
    const std::uint8_t bit = (scrambled_bit & 1U) ^ feedback(state);
    shift_in(state, scrambled_bit & 1U);
    return bit;
}

} // namespace gr::smccm::scrambler
