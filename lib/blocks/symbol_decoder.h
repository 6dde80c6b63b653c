// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/smccm/core/types.h>

namespace gr::smccm {

/// Soft symbols to the bits that a packet_deframer takes, which are still scrambled.
SMCCM_API gr::block_sptr make_symbol_decoder(Modulation modulation);

} // namespace gr::smccm
