// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coded_frame.h"
#include "soft_demapper.h"

namespace gr::smccm {

/// Soft symbols to the payloads of coded frames. It seeks the next frame even within one, since a
/// frame may have been cut short. It allocates only for a longer frame than any before.
class CodedDeframer
{
public:
    explicit CodedDeframer(Modulation modulation);

    /// True if this symbol completes a payload. Zero stands for one that was lost.
    bool push(Sample symbol);

    /// The signal has gone. True if the frame in progress can do without its end; if not, it goes
    /// on should the signal come back.
    bool interrupt();

    const Bytes& payload() const { return d_payload; }
    /// Of the latest frame, how many were pushed.
    std::size_t frame_symbols() const { return d_heard_symbols; }

    /// After this many lost symbols, more would change nothing.
    std::size_t patience_symbols() const { return coded_frame::head_symbols + missing_symbols(); }

    /// Frames that began but failed their CRC or were cut short.
    std::uint64_t damaged() const { return d_damaged + (d_interrupted ? 1 : 0); }

private:
    std::size_t missing_symbols() const
    {
        return d_frame.empty() ? 0 : d_frame.size() - d_heard_symbols;
    }
    const Sample* head() const { return &d_recent[d_oldest]; }
    bool resembles_sync() const;
    void read_header();
    bool decode_body();
    void close_frame(bool whole);

    Modulation d_modulation;
    SoftDemapper d_demapper;
    BlockDecoder d_decoder;
    std::array<Sample, coded_frame::sync_symbols> d_sync;
    std::array<Sample, coded_frame::sync_symbols - 1> d_sync_steps; // from each to the next

    // Rings, written twice so that a head lies in one piece
    std::array<Sample, 2 * coded_frame::head_symbols> d_recent{};
    std::array<Sample, 2 * coded_frame::head_symbols> d_steps{}; // from the symbol before
    std::size_t d_oldest = 0;

    std::vector<Sample> d_frame; // empty between frames
    std::size_t d_heard_symbols = 0;
    std::size_t d_payload_bytes = 0;
    std::uint8_t d_seed = 0;
    bool d_interrupted = false;
    Bytes d_payload;
    std::uint64_t d_damaged = 0;
};

} // namespace gr::smccm
