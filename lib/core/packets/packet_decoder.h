// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coded_deframer.h"
#include "differential.h"

#include <gnuradio/smccm/core/receiver.h>

namespace gr::smccm {

struct ReceivedPacket
{
    Bytes payload;
    double first_sample = 0; ///< where its first and last symbols start in the input
    double last_sample = 0;
    ReceiverEvent report; ///< the latest in lock
};

/// One code's output to its packets, from frames of either type.
class SMCCM_API PacketDecoder
{
public:
    PacketDecoder(Modulation modulation, double samples_per_symbol);

    /// Takes what an output has gained since the last call: its symbols and events from these on.
    /// With `ended`, no more will come.
    std::vector<ReceivedPacket> read(const ReceiverOutput& output,
                                     std::size_t first_symbol,
                                     std::size_t first_event,
                                     bool ended);

    std::uint64_t damaged() const { return d_plain.damaged() + d_coded.damaged(); }

private:
    void take_symbol(Sample symbol, double sample);
    void take_coded(Sample symbol, double sample);
    void end_lock();
    void deliver(const Bytes& payload, std::size_t symbols, double last_sample);

    double d_samples_per_symbol;
    DifferentialCoder d_differential;
    Deframer d_plain;
    CodedDeframer d_coded;
    std::uint64_t d_symbols = 0;
    std::optional<double> d_coded_sample; // of the last symbol that d_coded has had
    ReceiverEvent d_report;
    std::vector<ReceivedPacket> d_packets;
};

} // namespace gr::smccm
