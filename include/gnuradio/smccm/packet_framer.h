// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/packets.h>
#include <gnuradio/sync_block.h>

namespace gr::smccm {

/// PDUs on the `packets` port to an endless stream of bits, one a byte, with filler between frames.
class SMCCM_API packet_framer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<packet_framer>;

    /// `padding_bits` of filler come before the first frame, and after the last once finished.
    static sptr make(std::uint64_t filler_seed, std::uint64_t padding_bits);

    /// Throws if 65,536 packets or 64 MiB of payload are waiting.
    virtual void send(const Bytes& payload) = 0;
    /// Packets not yet sent whole.
    virtual std::size_t waiting() const = 0;
    /// Ends the stream after the waiting packets.
    virtual void finish() = 0;
};

} // namespace gr::smccm
