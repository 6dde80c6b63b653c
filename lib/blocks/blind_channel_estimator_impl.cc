// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "windowed_block.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/blind_channel_estimator.h>
#include <gnuradio/smccm/core/channel_estimator.h>

namespace gr::smccm {
namespace {

class blind_channel_estimator_impl final : public blind_channel_estimator, public windowed_block
{
public:
    blind_channel_estimator_impl(const Code& code, const DespreaderSettings& settings)
        : sync_decimator(
              "blind_channel_estimator",
              io_signature::make(1, 1, vector_bytes(1)),
              io_signature::makev(1, 2, {vector_bytes(settings.paths), sizeof(std::uint8_t)}),
              code.size()),
          windowed_block(code, settings),
          d_core(code, settings)
    {
        message_port_register_in(pmt::mp("command"));
        set_msg_handler(pmt::mp("command"), [this](const pmt::pmt_t& message) {
            run_commands(message, *d_logger, [this](const auto& name, const auto& value) {
                const std::lock_guard guard(d_mutex);
                run_despreader_command(d_core.despreader(), name, value);
            });
        });
    }

    DespreaderSettings settings() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_core.despreader().settings();
    }

    void configure(const DespreaderSettings& settings) override
    {
        const std::lock_guard guard(d_mutex);
        d_core.despreader().configure(settings);
    }

    bool frozen() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_core.despreader().frozen();
    }

    void set_frozen(bool frozen) override
    {
        const std::lock_guard guard(d_mutex);
        d_core.despreader().set_frozen(frozen);
    }

    void reset() override
    {
        const std::lock_guard guard(d_mutex);
        d_core.despreader().reset();
    }

    std::vector<gr_complex> channel() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_core.channel();
    }

    int work(int symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        d_core.process(port<const gr_complex>(in, 0, 0), symbols, port<gr_complex>(out, 0, 0),
                       port<std::uint8_t>(out, 1, 0));
        d_invalid_warning.check(d_core.despreader().status().invalid_symbols, *d_logger);
        return symbols;
    }

private:
    ChannelEstimator d_core;
    InvalidInputWarning d_invalid_warning;
};

} // namespace

blind_channel_estimator::sptr blind_channel_estimator::make(const Code& code,
                                                            const DespreaderSettings& settings)
{
    validate(code, settings); // before they size the ports
    return gnuradio::make_block_sptr<blind_channel_estimator_impl>(code, settings);
}

} // namespace gr::smccm
