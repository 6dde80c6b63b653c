// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/packet_framer.h>

#include <mutex>

namespace gr::smccm {
namespace {

/// Past this, a sender that outruns the link would fill the memory.
constexpr std::size_t most_waiting_packets = 65536;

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
        if (d_core.waiting() >= most_waiting_packets) {
            throw std::invalid_argument("too many packets are waiting; send them more slowly");
        }
        d_core.push(payload);
    }

    std::size_t waiting() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_core.waiting();
    }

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
        for (int n = 0; n < capacity; ++n) {
            if (ending && d_core.waiting() == 0) {
                if (d_tail_bits == 0) {
                    return n > 0 ? n : WORK_DONE;
                }
                --d_tail_bits;
            }
            bits[n] = d_core.next_bit();
        }
        return capacity;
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

    mutable std::mutex d_mutex;
    Framer d_core;
    std::uint64_t d_tail_bits;
    bool d_finishing = false;
};

} // namespace

packet_framer::sptr packet_framer::make(std::uint64_t filler_seed, std::uint64_t padding_bits)
{
    return gnuradio::make_block_sptr<packet_framer_impl>(filler_seed, padding_bits);
}

} // namespace gr::smccm
