// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/packets/differential.h"
#include "core/signal/random.h"

#include <gnuradio/smccm/core/packets.h>
#include <gnuradio/smccm/core/source.h>

namespace gr::smccm {

/// The symbols of a user who sends packets: one after another, or each in a burst of its own.
class Talker
{
public:
    Talker(const Scenario& scenario, int user);

    /// Of the present symbol. The level is a factor on the user's amplitude, and 0 between bursts.
    Sample symbol() const { return d_symbol; }
    double level() const { return d_index < d_packet.first_symbol ? 0 : d_level; }
    void advance();

    /// The packet under way or next to come, timed from the user's first symbol.
    const SentPacket& packet() const { return d_packet; }

private:
    void plan_packet();
    void make_symbol();

    RandomStream d_random;
    std::uint64_t d_draws = 0;
    int d_packet_bytes;
    int d_lead_in_symbols;
    double d_duty;
    double d_spread_db;
    double d_power_db;

    Framer d_framer;
    std::uint32_t d_scrambler = 0;
    DifferentialCoder d_coder;
    SentPacket d_packet;
    std::uint64_t d_frame_from = 0;
    std::uint64_t d_index = 0;
    Sample d_symbol;
    double d_level = 1;
};

} // namespace gr::smccm
