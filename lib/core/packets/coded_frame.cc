// SPDX-License-Identifier: GPL-3.0-or-later
#include "coded_frame.h"

namespace gr::smccm::coded_frame {

Bytes encode(const Bytes& payload, Modulation modulation, std::uint8_t seed)
{
    Bytes header;
    append_field(header, payload.size(), 2);
    header.push_back(seed);
    append_field(header, crc16_of(header.data(), header.size()), 2);
    Bytes body = payload;
    append_field(body, crc32_of(payload.data(), payload.size()), payload_crc_bytes);
    Bytes coded = encode_block(header);
    const Bytes coded_body = encode_block(body);
    coded.insert(coded.end(), coded_body.begin(), coded_body.end());

    const int bits = bits_per_symbol(modulation);
    Bytes points(head_symbols + body_symbols(payload.size(), modulation));
    Turns turns(modulation, seed);
    std::size_t next_bit = 0;
    for (std::size_t n = 0; n < points.size(); ++n) {
        const int carried = carried_bits(n, points.size(), modulation);
        unsigned index = 0;
        for (int k = 0; k < carried; ++k, ++next_bit) {
            const unsigned bit = next_bit < coded.size() ? coded[next_bit] : 0;
            index = index << 1U | ((index ^ bit) & 1U); // undoes the Gray code
        }
        points[n] = ((index << (bits - carried)) + turns.next()) % (1U << bits);
    }
    return points;
}

} // namespace gr::smccm::coded_frame
