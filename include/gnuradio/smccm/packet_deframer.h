// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/packets.h>
#include <gnuradio/sync_block.h>

namespace gr::smccm {

/// Scrambled bits, one a byte, to PDUs on the `packets` port. Their metadata is the latest lock or
/// status tag from a receiver.
class SMCCM_API packet_deframer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<packet_deframer>;

    static sptr make();
};

} // namespace gr::smccm
