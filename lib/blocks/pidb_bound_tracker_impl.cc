// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "windowed_block.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/core/bound_tracker.h>
#include <gnuradio/smccm/pidb_bound_tracker.h>

namespace gr::smccm {
namespace {

constexpr int symbols_per_message = 64;

class pidb_bound_tracker_impl final : public pidb_bound_tracker, public windowed_block
{
public:
    pidb_bound_tracker_impl(const Code& code, const DespreaderSettings& settings)
        : sync_decimator(
              "pidb_bound_tracker",
              io_signature::makev(1,
                                  3,
                                  {vector_bytes(1), vector_bytes(code.size() + settings.paths - 1),
                                   vector_bytes(settings.paths)}),
              io_signature::makev(0, 5, {vector_bytes(1), sizeof(float)}),
              code.size()),
          windowed_block(code, settings),
          d_core(code, settings)
    {
        message_port_register_out(d_bound_port);
        message_port_register_in(pmt::mp("command"));
        set_msg_handler(pmt::mp("command"), [this](const pmt::pmt_t& message) {
            run_commands(message, *d_logger, [this](const auto& name, const auto& value) {
                const std::lock_guard guard(d_mutex);
                if (name == "reset") {
                    d_core.reset();
                } else {
                    d_core.configure(with_setting(d_core.settings(), name, value));
                }
            });
        });
    }

    bool check_topology(int inputs, int /*outputs*/) override
    {
        if (inputs == 2) {
            d_logger->error("connect both the taps and the channel, or neither");
        }
        return inputs != 2;
    }

    DespreaderSettings settings() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_core.settings();
    }

    void configure(const DespreaderSettings& settings) override
    {
        const std::lock_guard guard(d_mutex);
        d_core.configure(settings);
    }

    void reset() override
    {
        const std::lock_guard guard(d_mutex);
        d_core.reset();
    }

    int work(int symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const int paths = d_core.settings().paths;
        const auto code_chips = static_cast<int>(decimation());
        for (int done = 0; done < symbols;) {
            const int count = std::min(symbols - done, d_until_message);
            d_core.process(port<const gr_complex>(in, 0, done, code_chips), count,
                           {port<gr_complex>(out, 0, done), port<float>(out, 1, done),
                            port<float>(out, 2, done), port<float>(out, 3, done),
                            port<float>(out, 4, done)},
                           port<const gr_complex>(in, 1, done, code_chips + paths - 1),
                           port<const gr_complex>(in, 2, done, paths));
            done += count;
            d_until_message -= count;
            if (d_until_message == 0) {
                d_until_message = symbols_per_message;
                message_port_pub(d_bound_port,
                                 pmt::cons(pmt::mp("gamma"),
                                           pmt::from_double(std::clamp(d_core.pidb(), 1e-6, 1e3))));
            }
        }
        d_invalid_warning.check(d_core.invalid_symbols(), *d_logger);
        return symbols;
    }

private:
    const pmt::pmt_t d_bound_port = pmt::mp("bound");
    BoundTracker d_core;
    int d_until_message = symbols_per_message;
    InvalidInputWarning d_invalid_warning;
};

} // namespace

pidb_bound_tracker::sptr pidb_bound_tracker::make(const Code& code,
                                                  const DespreaderSettings& settings)
{
    validate(code, settings); // before they size the ports
    return gnuradio::make_block_sptr<pidb_bound_tracker_impl>(code, settings);
}

} // namespace gr::smccm
