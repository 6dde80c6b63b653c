// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>
#include <gnuradio/smccm/core/packets.h>

#include <pmt/pmt.h>

namespace gr::smccm {

inline pmt::pmt_t to_pdu(const pmt::pmt_t& metadata, const Bytes& payload)
{
    return pmt::cons(metadata, pmt::init_u8vector(payload.size(), payload));
}

/// A message that cannot be sent is logged and dropped.
template <typename Sender>
void send_pdu(const pmt::pmt_t& message, Sender& sender, gr::logger& logger)
{
    if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message))) {
        logger.warn("ignored a message: a packet is a PDU of bytes");
        return;
    }
    try {
        sender.send(pmt::u8vector_elements(pmt::cdr(message)));
    } catch (const std::invalid_argument& error) {
        logger.warn("ignored a packet: {:s}", error.what());
    }
}

} // namespace gr::smccm
