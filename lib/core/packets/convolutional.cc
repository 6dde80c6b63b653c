// SPDX-License-Identifier: GPL-3.0-or-later
#include "convolutional.h"

#include <volk/volk.h>

#include <algorithm>
#include <bitset>

namespace gr::smccm {
namespace {

/// 171 and 133 mirrored, as the newest bit is the lowest here
constexpr std::array<unsigned, 2> generators{0x4F, 0x6D};

/// Of a byte, for each unit of log likelihood. A clean symbol then takes about half the range.
constexpr float soft_scale = 10;

std::uint8_t parity(unsigned bits)
{
    return std::bitset<7>(bits).count() & 1U;
}

/// Bits are written in rows of 32 and sent by columns, in bit-reversed order. A run of lost symbols
/// then punctures the code evenly.
template <typename Visitor>
void in_order_sent(std::size_t bits, const Visitor& visit)
{
    constexpr unsigned column_bits = 5;
    for (unsigned turn = 0; turn < 1U << column_bits; ++turn) {
        std::size_t column = 0;
        for (unsigned k = 0; k < column_bits; ++k) {
            column = column << 1U | (turn >> k & 1U);
        }
        for (std::size_t bit = column; bit < bits; bit += 1U << column_bits) {
            visit(bit);
        }
    }
}

} // namespace

Bytes encode_block(const Bytes& bytes)
{
    Bytes coded(coded_bits_for(bytes.size()));
    unsigned recent = 0;
    for (std::size_t n = 0; n < coded.size() / 2; ++n) {
        recent = recent << 1U | (n / 8 < bytes.size() ? bytes[n / 8] >> (7 - n % 8) & 1U : 0);
        coded[2 * n] = parity(recent & generators[0]);
        coded[2 * n + 1] = parity(recent & generators[1]);
    }
    Bytes sent;
    sent.reserve(coded.size());
    in_order_sent(coded.size(), [&](std::size_t bit) { sent.push_back(coded[bit]); });
    return sent;
}

BlockDecoder::BlockDecoder()
{
    for (unsigned n = 0; n < states; ++n) {
        const unsigned butterfly = n % (states / 2);
        d_branches[n] = 255 * parity(2 * butterfly & generators[n / (states / 2)]);
    }
}

const Bytes& BlockDecoder::decode(const float* ratios, std::size_t bytes)
{
    d_soft_bits.resize(coded_bits_for(bytes));
    in_order_sent(d_soft_bits.size(), [&](std::size_t bit) {
        d_soft_bits[bit] =
            static_cast<std::uint8_t>(std::clamp(128 + soft_scale * *ratios++, 0.0F, 255.0F));
    });

    const std::size_t steps = d_soft_bits.size() / 2;
    d_decisions.assign(steps / steps_per_call, {});
    alignas(32) std::array<std::uint8_t, states> metrics{};
    alignas(32) std::array<std::uint8_t, states> scratch{};
    std::fill(metrics.begin() + 1, metrics.end(), 63); // the encoder began at rest
    for (std::size_t call = 0; call < d_decisions.size(); ++call) {
        volk_8u_x4_conv_k7_r2_8u(
            scratch.data(), metrics.data(), &d_soft_bits[2 * steps_per_call * call],
            d_decisions[call].bits.data(), steps_per_call, 0, d_branches.data());
    }

    d_decoded.assign(bytes + 1, 0);
    unsigned state = 0;
    for (std::size_t n = steps; n-- > 0;) {
        d_decoded[n / 8] |= (state & 1U) << (7 - n % 8);
        const std::size_t bit = n % steps_per_call * states + state;
        const unsigned from_upper = d_decisions[n / steps_per_call].bits[bit / 8] >> bit % 8 & 1U;
        state = state / 2 + from_upper * (states / 2);
    }
    d_decoded.pop_back();
    return d_decoded;
}

} // namespace gr::smccm
