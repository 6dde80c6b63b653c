// SPDX-License-Identifier: GPL-3.0-or-later
#include "adaptive_block.h"
#include "core/settings/table.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/core/bound_tracker.h>
#include <gnuradio/smccm/pidb_bound_tracker.h>

namespace gr::smccm {
namespace {

constexpr int symbols_per_message = 64;

class pidb_bound_tracker_impl final : public adaptive_block<pidb_bound_tracker, BoundTracker>
{
public:
    pidb_bound_tracker_impl(const Code& code, const DespreaderSettings& settings)
        : sync_decimator("pidb_bound_tracker",
                         antenna_ports(settings.antennas,
                                       {vector_bytes(WindowLayout(code, settings).window_size()),
                                        vector_bytes(WindowLayout(code, settings).channel_size())}),
                         io_signature::makev(0, 5, {vector_bytes(1), sizeof(float)}),
                         code.size()),
          adaptive_block(code, settings)
    {
        message_port_register_out(d_bound_port);
    }

    bool check_topology(int inputs, int outputs) override
    {
        const bool has_taps_alone = inputs == layout().antennas + 1;
        if (has_taps_alone) {
            d_logger->error("connect both the taps and the channel, or neither");
        }
        return !has_taps_alone && windowed_block::check_topology(inputs, outputs);
    }

    int work(int symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        for (int done = 0; done < symbols;) {
            const int count = std::min(symbols - done, d_until_message);
            d_core.process(port<const gr_complex>(in, 0, done, layout().stride()), count,
                           {port<gr_complex>(out, 0, done), port<float>(out, 1, done),
                            port<float>(out, 2, done), port<float>(out, 3, done),
                            port<float>(out, 4, done)},
                           port<const gr_complex>(in, 1, done, layout().window_size()),
                           port<const gr_complex>(in, 2, done, layout().channel_size()));
            done += count;
            d_until_message -= count;
            if (d_until_message == 0) {
                d_until_message = symbols_per_message;
                const double gamma =
                    std::clamp(d_core.pidb(), d_gamma_range.low, d_gamma_range.high);
                message_port_pub(d_bound_port,
                                 pmt::cons(pmt::mp("gamma"), pmt::from_double(gamma)));
            }
        }
        d_invalid_warning.check(d_core.invalid_symbols(), *d_logger);
        return symbols;
    }

private:
    const pmt::pmt_t d_bound_port = pmt::mp("bound");
    const ValueRange d_gamma_range = range_of(&DespreaderSettings::gamma);
    int d_until_message = symbols_per_message;
};

} // namespace

pidb_bound_tracker::sptr pidb_bound_tracker::make(const Code& code,
                                                  const DespreaderSettings& settings)
{
    validate(code, settings); // before they size the ports
    return gnuradio::make_block_sptr<pidb_bound_tracker_impl>(code, settings);
}

} // namespace gr::smccm
