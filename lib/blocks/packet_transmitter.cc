// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_transmitter.h"

#include "pdus.h"
#include "sharing.h"
#include "soapy_neighbours.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <boost/thread/thread.hpp>

#include <algorithm>
#include <atomic>

namespace gr::smccm {
namespace {

/// Filler that waits in the output buffer delays the next packet.
constexpr double most_buffered_symbols = 400;
constexpr long default_buffer_samples = 8192;
constexpr long page_samples = 512;

/// Between bursts the scheduler sleeps, and nothing but a message wakes it.
constexpr unsigned idle_poll_ms = 2;

constexpr const char* length_tag = "packet_len";

class packet_transmitter_impl final : public packet_transmitter
{
public:
    packet_transmitter_impl(const Code& code, const TransmitterSettings& settings)
        : sync_block("packet_transmitter",
                     io_signature::make(0, 0, 0),
                     io_signature::make(1, 1, sizeof(gr_complex))),
          d_sends_bursts(settings.burst),
          d_core(code, settings)
    {
        const double most_samples =
            most_buffered_symbols * static_cast<double>(code.size()) * settings.samples_per_chip;
        if (most_samples < default_buffer_samples && !settings.burst) {
            // In whole pages, or GNU Radio warns.
            set_max_output_buffer(0, std::max(1L, std::lround(most_samples) / page_samples) *
                                         page_samples);
        }
        set_blkd_input_timer_value(idle_poll_ms);
        message_port_register_in(d_port);
        set_msg_handler(d_port,
                        [this](const pmt::pmt_t& message) { send_pdu(message, *this, *d_logger); });
    }

    void send(const Bytes& payload) override
    {
        const std::lock_guard guard(d_mutex);
        d_core.send(payload);
        d_waiting = d_core.waiting();
    }

    std::size_t waiting() const override { return d_waiting; }

    void finish() override
    {
        const std::lock_guard guard(d_mutex);
        d_core.finish();
    }

    /// GNU Radio empties every buffer before a start, even that of unlock(). So what was unread is
    /// gone, and must be sent again.
    bool start() override
    {
        const std::lock_guard guard(d_mutex);
        d_core.restart();
        const std::optional<double> rate_hz =
            prepare_soapy_sink(*this, d_sends_bursts ? length_tag : nullptr);
        d_feeds_soapy = rate_hz.has_value();
        d_core.push_through_radio(rate_hz.value_or(0));
        return sync_block::start();
    }

    bool stop() override
    {
        const std::lock_guard guard(d_mutex);
        confirm();
        return sync_block::stop();
    }

    int work(int capacity, gr_vector_const_void_star& /*in*/, gr_vector_void_star& out) override
    {
        if (d_feeds_soapy) {
            capacity = wait_for_soapy_sink(capacity);
            // It starts with an uninitialised count of a burst's samples, and may then drop all
            // that it first sees. So it gets a silent burst to itself.
            if (d_sends_bursts && nitems_written(0) == 0) {
                tag(0, length_tag, pmt::from_long(1));
                *static_cast<gr_complex*>(out[0]) = 0;
                return 1;
            }
        }

        // The scheduler would end the stream with these still queued.
        while (const pmt::pmt_t message = delete_head_nowait(d_port)) {
            send_pdu(message, *this, *d_logger);
        }
        const std::lock_guard guard(d_mutex);
        if (finished() && !d_core.has_ended()) {
            d_core.finish();
        }
        confirm();
        const Transmitter::Piece piece =
            d_core.generate(static_cast<gr_complex*>(out[0]), capacity);
        if (piece.burst_samples > 0) {
            tag(0, length_tag, pmt::from_long(static_cast<long>(piece.burst_samples)));
            tag(0, "tx_sob", pmt::PMT_T);
        }
        if (piece.ends_burst) {
            tag(piece.samples - 1, "tx_eob", pmt::PMT_T);
        }
        return piece.samples == 0 && d_core.has_ended() ? WORK_DONE
                                                        : static_cast<int>(piece.samples);
    }

private:
    void tag(std::size_t sample, const char* key, const pmt::pmt_t& value)
    {
        add_item_tag(0, nitems_written(0) + sample, pmt::mp(key), value, alias_pmt());
    }

    /// If a write that spans two of SoapyHackRF 0.3.3's buffers times out, the sink repeats the
    /// part that was taken. So it reads all up to the end of a buffer before it gets more. That end
    /// is one sample later if it dropped the first. Returns how many it may have now.
    int wait_for_soapy_sink(int capacity)
    {
        const std::uint64_t place = nitems_written(0) % Transmitter::radio_buffer_samples;
        while (place <= 1 && unread_samples() > 0) {
            boost::this_thread::sleep(boost::posix_time::microseconds(100)); // stop() interrupts it
        }
        return std::min(
            capacity, static_cast<int>(place == 0 ? 1 : Transmitter::radio_buffer_samples - place));
    }

    int unread_samples() const
    {
        const gr::buffer_sptr buffer = detail()->output(0);
        const gr::thread::scoped_lock guard(*buffer->mutex());
        int most = 0;
        for (std::size_t k = 0; k < buffer->nreaders(); ++k) {
            gr::buffer_reader& reader = *buffer->reader(k);
            const auto history = static_cast<int>(reader.link()->history());
            most = std::max(most, reader.items_available() - (history - 1));
        }
        return most;
    }

    /// The rest of a stream that has ended is read whatever this block does.
    void confirm()
    {
        d_core.confirm(d_core.has_ended() ? 0 : unread_samples());
        d_waiting = d_core.waiting();
    }

    const pmt::pmt_t d_port = pmt::mp("packets");
    const bool d_sends_bursts;
    FairMutex d_mutex;
    Transmitter d_core;
    bool d_feeds_soapy = false;
    std::atomic<std::size_t> d_waiting = 0;
};

} // namespace

packet_transmitter::sptr packet_transmitter::make(const Code& code,
                                                  const TransmitterSettings& settings)
{
    return gnuradio::make_block_sptr<packet_transmitter_impl>(code, settings);
}

} // namespace gr::smccm
