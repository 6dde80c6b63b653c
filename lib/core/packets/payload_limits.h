// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/require.h"

#include <gnuradio/smccm/core/packets.h>

namespace gr::smccm {

inline void require_payload(const Bytes& payload)
{
    require(payload.size() <= longest_payload_bytes, "a payload has ", payload.size(),
            " bytes; split it into packets of at most ", longest_payload_bytes);
}

/// Without a limit, a sender that outruns the link would fill the memory.
inline void
require_room(const Bytes& payload, std::size_t waiting_packets, std::size_t waiting_bytes)
{
    constexpr std::size_t most_packets = 65536;
    constexpr std::size_t most_bytes = std::size_t{64} << 20U;
    require_payload(payload);
    require(waiting_packets < most_packets && waiting_bytes + payload.size() <= most_bytes,
            "too many packets are waiting (the queue holds 65,536 of them, or 64 MiB); send them "
            "more slowly");
}

} // namespace gr::smccm
