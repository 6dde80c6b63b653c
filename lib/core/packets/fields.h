// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/packets.h>

#include <boost/crc.hpp>

namespace gr::smccm {

constexpr std::size_t payload_crc_bytes = 4;

constexpr std::size_t uncoded_frame_symbols(std::size_t payload_bytes, std::size_t symbol_bits)
{
    return (8 * (payload_bytes + frame_overhead_bytes) + symbol_bits - 1) / symbol_bits;
}

/// As zlib's.
inline std::uint32_t crc32_of(const void* data, std::size_t bytes)
{
    boost::crc_32_type crc;
    crc.process_bytes(data, bytes);
    return crc.checksum();
}

/// CRC-16/IBM-3740, often called CCITT-FALSE.
inline std::uint32_t crc16_of(const void* data, std::size_t bytes)
{
    boost::crc_optimal<16, 0x1021, 0xFFFF, 0, false, false> crc;
    crc.process_bytes(data, bytes);
    return crc.checksum();
}

/// Highest byte first, as is every field of a frame.
inline void append_field(Bytes& bytes, std::uint32_t value, std::size_t field_bytes)
{
    while (field_bytes-- > 0) {
        bytes.push_back(static_cast<std::uint8_t>(value >> 8 * field_bytes));
    }
}

inline std::uint32_t field_at(const std::uint8_t* bytes, std::size_t field_bytes)
{
    std::uint32_t value = 0;
    for (std::size_t n = 0; n < field_bytes; ++n) {
        value = value << 8U | bytes[n];
    }
    return value;
}

} // namespace gr::smccm
