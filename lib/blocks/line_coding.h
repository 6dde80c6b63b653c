// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/smccm/core/types.h>

/// The inner blocks of cdma_transmitter and cdma_receiver between frame bits and symbols.
namespace gr::smccm {

/// A packet_framer's bits to scrambled, differentially coded symbols.
SMCCM_API gr::block_sptr make_symbol_encoder(Modulation modulation, std::uint64_t scrambler_seed);

/// Soft symbols to the bits that a packet_deframer takes, which are still scrambled.
SMCCM_API gr::block_sptr make_symbol_decoder(Modulation modulation);

} // namespace gr::smccm
