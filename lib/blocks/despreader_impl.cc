// SPDX-License-Identifier: GPL-3.0-or-later
#include "adaptive_block.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/despreader.h>

namespace gr::smccm {
namespace {

constexpr int symbols_per_status = 1024;

class despreader_impl final : public freezable_block<despreader, Despreader>
{
public:
    despreader_impl(const Code& code, const DespreaderSettings& settings)
        : sync_decimator(
              "despreader",
              antenna_ports(settings.antennas,
                            {vector_bytes(WindowLayout(code, settings).channel_size())}),
              io_signature::makev(1,
                                  5,
                                  {vector_bytes(1), sizeof(std::uint8_t), sizeof(float),
                                   vector_bytes(WindowLayout(code, settings).window_size()),
                                   vector_bytes(WindowLayout(code, settings).channel_size())}),
              code.size()),
          freezable_block(code, settings)
    {
        take_snapshot();
        message_port_register_out(d_status_port);
        message_port_register_in(pmt::mp("bound"));
        set_msg_handler(pmt::mp("bound"),
                        [this](const pmt::pmt_t& message) { take_bound(message); });
        if (d_core.long_code_path()) {
            d_logger->info("a window of {:d} chips takes the long-code path: its start and its "
                           "updates work at reduced rank",
                           layout().window_size());
        }
    }

    DespreaderStatus status() const override { return d_status.get(); }
    std::vector<gr_complex> taps() const override { return d_taps.get(); }
    std::vector<gr_complex> channel() const override { return d_channel.get(); }

    int work(int symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const int paths = layout().channel_size();
        for (int done = 0; done < symbols;) {
            const int count = std::min(symbols - done, d_until_status);
            d_core.process(port<const gr_complex>(in, 0, done, layout().stride()), count,
                           {port<gr_complex>(out, 0, done), port<std::uint8_t>(out, 1, done),
                            port<float>(out, 2, done),
                            port<gr_complex>(out, 3, done, layout().window_size()),
                            port<gr_complex>(out, 4, done, paths)},
                           port<const gr_complex>(in, 1, done, paths));
            done += count;
            d_until_status -= count;
            if (d_until_status == 0) {
                d_until_status = symbols_per_status;
                if (!pmt::is_null(message_subscribers(d_status_port))) {
                    message_port_pub(d_status_port, to_dictionary(d_core.status()));
                }
            }
        }
        d_invalid_warning.check(d_core.status().invalid_symbols, *d_logger);
        return symbols;
    }

private:
    void take_snapshot() override
    {
        d_status.set(d_core.status());
        d_taps.set(d_core.taps());
        d_channel.set(d_core.channel());
    }

    /// A number, or a pair with one, becomes the fixed bound.
    void take_bound(const pmt::pmt_t& message)
    {
        try {
            const double gamma = to_number(pmt::is_pair(message) ? pmt::cdr(message) : message);
            modify_settings([gamma](DespreaderSettings& settings) {
                settings.bound = Bound::fixed;
                settings.gamma = gamma;
            });
        } catch (const std::invalid_argument& error) {
            d_logger->warn("ignored a bound: {:s}", error.what());
        }
    }

    const pmt::pmt_t d_status_port = pmt::mp("status");
    int d_until_status = symbols_per_status;
    Snapshot<DespreaderStatus> d_status;
    Snapshot<std::vector<gr_complex>> d_taps;
    Snapshot<std::vector<gr_complex>> d_channel;
};

} // namespace

despreader::sptr despreader::make(const Code& code, const DespreaderSettings& settings)
{
    validate(code, settings); // before they size the ports
    return gnuradio::make_block_sptr<despreader_impl>(code, settings);
}

} // namespace gr::smccm
