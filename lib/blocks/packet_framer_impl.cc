// SPDX-License-Identifier: GPL-3.0-or-later
#include "sharing.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/packet_framer.h>

#include <atomic>

namespace gr::smccm {
namespace {

/// Past either, a sender that outruns the link would fill the memory.
constexpr std::size_t most_waiting_packets = 65536;
constexpr std::size_t most_waiting_bytes = std::size_t{64} << 20U;

class packet_framer_impl final : public packet_framer
{
public:
    packet_framer_impl(std::uint64_t filler_seed, std::uint64_t padding_bits)
        : sync_block("packet_framer", io_signature::make(0, 0, 0), io_signature::make(1, 1, 1)),
          d_core(filler_seed, padding_bits),
          d_tail_bits(padding_bits)
    {
        message_port_register_in(pmt::mp("packets"));
        set_msg_handler(pmt::mp("packets"), [this](const pmt::pmt_t& message) { take(message); });
    }

    void send(const Bytes& payload) override
    {
        const std::lock_guard guard(d_mutex);
        if (d_core.waiting() >= most_waiting_packets ||
            d_core.waiting_bytes() + std::min(payload.size(), longest_payload_bytes) >
                most_waiting_bytes) {
            throw std::invalid_argument("too many packets are waiting (the queue holds 65,536 of "
                                        "them, or 64 MiB); send them more slowly");
        }
        d_core.push(payload);
        d_waiting = d_core.waiting();
    }

    std::size_t waiting() const override { return d_waiting; }

    void finish() override
    {
        const std::lock_guard guard(d_mutex);
        d_finishing = true;
    }

    int work(int capacity, gr_vector_const_void_star& /*in*/, gr_vector_void_star& out) override
    {
        const std::lock_guard guard(d_mutex);
        const bool ending = (d_finishing || finished()) && empty_p(pmt::mp("packets"));
        auto* bits = static_cast<std::uint8_t*>(out[0]);
        int count = 0;
        for (; count < capacity; ++count) {
            if (ending && d_core.waiting() == 0) {
                if (d_tail_bits == 0) {
                    break;
                }
                --d_tail_bits;
            }
            bits[count] = d_core.next_bit();
        }
        d_waiting = d_core.waiting();
        return count > 0 ? count : WORK_DONE;
    }

private:
    void take(const pmt::pmt_t& message)
    {
        if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message))) {
            d_logger->warn("ignored a message: a packet is a PDU of bytes");
            return;
        }
        try {
            send(pmt::u8vector_elements(pmt::cdr(message)));
        } catch (const std::invalid_argument& error) {
            d_logger->warn("ignored a packet: {:s}", error.what());
        }
    }

    FairMutex d_mutex;
    Framer d_core;
    std::atomic<std::size_t> d_waiting = 0;
    std::uint64_t d_tail_bits;
    bool d_finishing = false;
};

} // namespace

packet_framer::sptr packet_framer::make(std::uint64_t filler_seed, std::uint64_t padding_bits)
{
    return gnuradio::make_block_sptr<packet_framer_impl>(filler_seed, padding_bits);
}

} // namespace gr::smccm
