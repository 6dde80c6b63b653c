// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chip_shaper.h"
#include "core/packets/frame_encoder.h"

namespace gr::smccm {

struct TransmitterSettings
{
    double samples_per_chip = 1;
    std::optional<double> rolloff;
    Modulation modulation = Modulation::qpsk;
    double amplitude = 0.5; ///< RMS
    Fec fec = Fec::none;
    bool burst = false;
};

/// Packets to samples, with no buffer between: a frame can start on the very next symbol. A packet
/// is kept until its samples are confirmed as read, so a new stream can send it again. Not
/// thread-safe.
class SMCCM_API Transmitter
{
public:
    Transmitter(const Code& code, const TransmitterSettings& settings);

    /// Throws if the payload is too long, or the queue full.
    void send(const Bytes& payload);
    std::size_t waiting() const { return d_queue.size(); }

    /// Ends this stream after the waiting packets.
    void finish() { d_finishing = true; }
    bool has_ended() const { return d_ended; }

    /// It holds samples of one burst at most.
    struct Piece
    {
        std::size_t samples = 0;         ///< 0 between bursts, and once the stream has ended
        std::uint64_t burst_samples = 0; ///< if a burst begins with it
        bool ends_burst = false;
        bool is_padding = false;
    };
    Piece generate(Sample* samples, std::size_t capacity);

    /// The largest buffer of any radio's driver that we know, which is HackRF's
    static constexpr std::uint64_t radio_buffer_samples = 1 << 17;
    /// From now on, zeros follow each pause and the end, which push the signal out of a radio's
    /// driver. They come as bursts of their own. A rate of 0 stops that.
    void push_through_radio(double sample_rate_hz);

    /// All that was generated has been read, but for so many samples.
    void confirm(std::uint64_t unread_samples);

    /// Begins a new stream, with the packets that were not confirmed.
    void restart();

    /// The most that I or Q can be.
    double peak() const;

private:
    struct Waiting
    {
        Bytes payload;
        std::uint64_t end_sample = 0; ///< once its frame has begun
    };

    /// Symbols of filler before the first frame and after the last
    struct Padding
    {
        std::uint64_t before;
        std::uint64_t after;
    };
    static Padding padding_for(int code_chips, bool burst);

    Piece generate_signal(Sample* samples, std::size_t capacity);
    std::uint64_t begin_burst();
    bool load_symbol();
    void begin_frame();
    void spread(Sample symbol);
    float envelope(double symbols_into_burst) const;

    TransmitterSettings d_settings;
    Code d_chips; // at the amplitude
    Padding d_padding;
    std::uint64_t d_seed;
    FrameEncoder d_encoder;
    ChipShaper d_shaper;

    std::deque<Waiting> d_queue;
    std::size_t d_waiting_bytes = 0;
    std::size_t d_begun_packets = 0; // of those in the queue
    bool d_finishing = false;
    bool d_ended = false;

    // Zeros: after a pause, after the end, and still to come
    std::uint64_t d_flush_samples = 0;
    std::uint64_t d_drain_samples = 0;
    std::uint64_t d_padding_samples = 0;
    bool d_is_flushed = true;
    bool d_is_drained = false;

    std::uint64_t d_samples = 0;
    std::uint64_t d_silent_symbols = 0;  // due before all else
    std::uint64_t d_symbols = 0;         // of the stream, or of the burst
    std::uint64_t d_closing_symbols = 0; // of filler, since the last frame or the call of finish()
    std::uint64_t d_burst_symbols = 0;
    std::size_t d_burst_packets = 0; // still to begin
};

} // namespace gr::smccm
