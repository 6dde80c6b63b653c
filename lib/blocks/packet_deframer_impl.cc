// SPDX-License-Identifier: GPL-3.0-or-later
#include "pdus.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/packet_deframer.h>

#include <algorithm>

namespace gr::smccm {
namespace {

class packet_deframer_impl final : public packet_deframer
{
public:
    packet_deframer_impl()
        : sync_block("packet_deframer", io_signature::make(1, 1, 1), io_signature::make(0, 0, 0))
    {
        message_port_register_out(d_port);
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& /*out*/) override
    {
        get_tags_in_window(d_tags, 0, 0, count);
        std::stable_sort(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
        auto tag = d_tags.cbegin();
        const std::uint64_t first = nitems_read(0);
        const auto* bits = static_cast<const std::uint8_t*>(in[0]);
        for (int n = 0; n < count; ++n) {
            for (; tag != d_tags.cend() && tag->offset == first + n; ++tag) {
                take(*tag);
            }
            if (d_core.push(bits[n])) {
                message_port_pub(d_port, to_pdu(d_metadata, d_core.payload()));
            }
        }
        return count;
    }

private:
    void take(const gr::tag_t& tag)
    {
        const bool lock = pmt::eq(tag.key, d_lock_key);
        if (lock) {
            d_core.reset();
        }
        if ((lock || pmt::eq(tag.key, d_status_key)) && pmt::is_dict(tag.value)) {
            d_metadata = tag.value;
        }
    }

    const pmt::pmt_t d_port = pmt::mp("packets");
    const pmt::pmt_t d_lock_key = pmt::mp("lock");
    const pmt::pmt_t d_status_key = pmt::mp("status");
    pmt::pmt_t d_metadata = pmt::make_dict();
    Deframer d_core;
    std::vector<gr::tag_t> d_tags;
};

} // namespace

packet_deframer::sptr packet_deframer::make()
{
    return gnuradio::make_block_sptr<packet_deframer_impl>();
}

} // namespace gr::smccm
