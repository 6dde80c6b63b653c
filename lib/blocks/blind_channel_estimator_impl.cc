// SPDX-License-Identifier: GPL-3.0-or-later
#include "adaptive_block.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/blind_channel_estimator.h>

namespace gr::smccm {
namespace {

class blind_channel_estimator_impl final
    : public freezable_block<blind_channel_estimator, ChannelEstimator>
{
public:
    blind_channel_estimator_impl(const Code& code, const DespreaderSettings& settings)
        : sync_decimator(
              "blind_channel_estimator",
              antenna_ports(settings.antennas),
              io_signature::makev(1,
                                  2,
                                  {vector_bytes(WindowLayout(code, settings).channel_size()),
                                   sizeof(std::uint8_t)}),
              code.size()),
          freezable_block(code, settings),
          d_channel(d_core.channel())
    {
    }

    std::vector<gr_complex> channel() const override { return d_channel.get(); }

    int work(int symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        d_core.process(port<const gr_complex>(in, 0, 0), symbols, port<gr_complex>(out, 0, 0),
                       port<std::uint8_t>(out, 1, 0));
        d_invalid_warning.check(d_core.despreader().status().invalid_symbols, *d_logger);
        return symbols;
    }

private:
    void take_snapshot() override { d_channel.set(d_core.channel()); }

    Snapshot<std::vector<gr_complex>> d_channel;
};

} // namespace

blind_channel_estimator::sptr blind_channel_estimator::make(const Code& code,
                                                            const DespreaderSettings& settings)
{
    validate(code, settings); // before they size the ports
    return gnuradio::make_block_sptr<blind_channel_estimator_impl>(code, settings);
}

} // namespace gr::smccm
