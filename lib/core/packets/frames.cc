// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/signal/random.h"
#include "fields.h"
#include "payload_limits.h"
#include "scrambler.h"

#include <gnuradio/smccm/core/packets.h>

#include <bitset>

namespace gr::smccm {
namespace {

constexpr std::uint32_t sync_word = 0x1ACFFC1D;

/// One wrong bit on the air is three after the descrambler.
constexpr std::size_t tolerated_sync_errors = 3;

} // namespace

Framer::Framer(std::uint64_t filler_seed, std::uint64_t lead_in_bits)
    : d_filler_seed(filler_seed), d_lead_in_bits(lead_in_bits)
{
}

void Framer::push(const Bytes& payload)
{
    require_payload(payload);
    const auto length = static_cast<std::uint32_t>(payload.size());
    Bytes& frame = d_frames.emplace_back();
    frame.reserve(payload.size() + frame_overhead_bytes);
    d_waiting_bytes += payload.size();
    append_field(frame, sync_word, 4);
    append_field(frame, length << 16U | (length ^ 0xFFFFU), 4);
    frame.insert(frame.end(), payload.begin(), payload.end());
    append_field(frame, crc32_of(payload.data(), payload.size()), payload_crc_bytes);
}

std::uint8_t Framer::next_bit()
{
    if (d_frames.empty() || d_filler_bits < d_lead_in_bits) {
        return RandomStream(d_filler_seed, RandomStream::Purpose::symbols, 0)
                   .bits(d_filler_bits++) &
               1U;
    }
    const Bytes& frame = d_frames.front();
    const std::uint8_t bit = (frame[d_sent_bits / 8] >> (7 - d_sent_bits % 8)) & 1U;
    if (++d_sent_bits == 8 * frame.size()) {
        d_waiting_bytes -= frame.size() - frame_overhead_bytes;
        d_frames.pop_front();
        d_sent_bits = 0;
    }
    return bit;
}

bool Deframer::push(std::uint8_t scrambled_bit)
{
    d_recent = d_recent << 1U | scrambler::descramble(d_scrambled, scrambled_bit);
    if (d_missing_bits == 0) {
        const std::size_t length = (d_recent >> 16U) & 0xFFFFU;
        if ((length ^ 0xFFFFU) == (d_recent & 0xFFFFU) &&
            std::bitset<32>((d_recent >> 32U) ^ sync_word).count() <= tolerated_sync_errors) {
            d_missing_bits = 8 * (length + payload_crc_bytes);
            d_payload.clear();
            d_payload.reserve(longest_payload_bytes);
        }
        return false;
    }
    --d_missing_bits;
    if (d_missing_bits >= 8 * payload_crc_bytes && d_missing_bits % 8 == 0) {
        d_payload.push_back(static_cast<std::uint8_t>(d_recent));
    }
    if (d_missing_bits > 0) {
        return false;
    }
    const bool whole =
        static_cast<std::uint32_t>(d_recent) == crc32_of(d_payload.data(), d_payload.size());
    d_damaged += whole ? 0 : 1;
    d_recent = 0;
    return whole;
}

void Deframer::reset()
{
    d_damaged += d_missing_bits > 0 ? 1 : 0;
    d_missing_bits = 0;
}

} // namespace gr::smccm
