// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/packets/differential.h"

#include <gnuradio/smccm/core/packets.h>

#include <pmt/pmt.h>

namespace gr::smccm {

/// One code's symbols to PDUs, which carry its latest status.
class PacketReader
{
public:
    explicit PacketReader(Modulation modulation) : d_coder(modulation) {}

    void take_status(const pmt::pmt_t& status, bool is_new_lock)
    {
        d_metadata = status;
        if (is_new_lock) {
            d_deframer.reset();
        }
    }

    template <typename Publish>
    void read(const Sample* symbols, std::size_t count, const Publish& publish)
    {
        std::array<std::uint8_t, bits_per_symbol(Modulation::psk8)> bits{};
        for (std::size_t i = 0; i < count; ++i) {
            d_coder.decode(symbols + i, 1, bits.data());
            for (int k = 0; k < d_coder.bits_per_symbol(); ++k) {
                if (d_deframer.push(bits[k])) {
                    const Bytes& payload = d_deframer.payload();
                    publish(pmt::cons(d_metadata, pmt::init_u8vector(payload.size(), payload)));
                }
            }
        }
    }

private:
    DifferentialCoder d_coder;
    Deframer d_deframer;
    pmt::pmt_t d_metadata = pmt::make_dict();
};

} // namespace gr::smccm
