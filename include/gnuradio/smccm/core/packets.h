// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>

#include <deque>

/// A frame is a sync word, the payload's length and its complement, the payload, and its CRC-32.
/// Frames and the filler between them are scrambled together. docs/frames.md gives the bits.
namespace gr::smccm {

using Bytes = std::vector<std::uint8_t>;

/// The type of a frame: as above, or with error correction.
enum class Fec : std::uint8_t
{
    none,
    convolutional
};

constexpr std::size_t longest_payload_bytes = 65535;
constexpr std::size_t frame_overhead_bytes = 12;

/// Payloads to an endless stream of bits, ready for the scrambler.
class SMCCM_API Framer
{
public:
    /// Transmitters need different seeds: a blind receiver cannot part users who send alike.
    Framer(std::uint64_t filler_seed, std::uint64_t lead_in_bits);

    /// Throws if the payload is too long.
    void push(const Bytes& payload);
    std::size_t waiting() const { return d_frames.size(); }
    std::size_t waiting_bytes() const { return d_waiting_bytes; } ///< of payload

    /// 0 or 1. Filler comes first, and whenever no frame is waiting.
    std::uint8_t next_bit();

private:
    std::deque<Bytes> d_frames;
    std::size_t d_waiting_bytes = 0;
    std::size_t d_sent_bits = 0;
    std::uint64_t d_filler_seed;
    std::uint64_t d_filler_bits = 0;
    std::uint64_t d_lead_in_bits;
};

/// Scrambled bits, joined anywhere, to the payloads whose CRC is right.
class SMCCM_API Deframer
{
public:
    /// True if this bit completes a payload.
    bool push(std::uint8_t scrambled_bit);
    const Bytes& payload() const { return d_payload; }

    /// After a break in the bits: drops the frame in progress.
    void reset();

    /// Frames that began but failed their CRC or were cut short.
    std::uint64_t damaged() const { return d_damaged; }

private:
    std::uint32_t d_scrambled = 0;
    std::uint64_t d_recent = 0;
    std::size_t d_missing_bits = 0;
    Bytes d_payload;
    std::uint64_t d_damaged = 0;
};

} // namespace gr::smccm
