// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/packets/payload_limits.h"
#include "pdus.h"
#include "sharing.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/packet_framer.h>

#include <atomic>

namespace gr::smccm {
namespace {

class packet_framer_impl final : public packet_framer
{
public:
    packet_framer_impl(std::uint64_t filler_seed, std::uint64_t padding_bits)
        : sync_block("packet_framer", io_signature::make(0, 0, 0), io_signature::make(1, 1, 1)),
          d_core(filler_seed, padding_bits),
          d_padding_bits(padding_bits),
          d_tail_bits(padding_bits)
    {
        message_port_register_in(pmt::mp("packets"));
        set_msg_handler(pmt::mp("packets"),
                        [this](const pmt::pmt_t& message) { send_pdu(message, *this, *d_logger); });
    }

    void send(const Bytes& payload) override
    {
        const std::lock_guard guard(d_mutex);
        require_room(payload, d_core.waiting(), d_core.waiting_bytes());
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
        if (count > 0) {
            return count;
        }
        d_finishing = false; // for another run
        d_tail_bits = d_padding_bits;
        return WORK_DONE;
    }

private:
    FairMutex d_mutex;
    Framer d_core;
    std::atomic<std::size_t> d_waiting = 0;
    const std::uint64_t d_padding_bits;
    std::uint64_t d_tail_bits;
    bool d_finishing = false;
};

} // namespace

packet_framer::sptr packet_framer::make(std::uint64_t filler_seed, std::uint64_t padding_bits)
{
    return gnuradio::make_block_sptr<packet_framer_impl>(filler_seed, padding_bits);
}

} // namespace gr::smccm
