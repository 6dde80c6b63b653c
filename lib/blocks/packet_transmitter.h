// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/transmit/transmitter.h"

#include <gnuradio/sync_block.h>

namespace gr::smccm {

/// The block inside cdma_transmitter: PDUs on the `packets` port to samples.
class SMCCM_API packet_transmitter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<packet_transmitter>;

    static sptr make(const Code& code, const TransmitterSettings& settings);

    virtual void send(const Bytes& payload) = 0;
    /// Packets whose samples the next block has not yet read to the end.
    virtual std::size_t waiting() const = 0;
    virtual void finish() = 0;
};

} // namespace gr::smccm
