// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "windowed_block.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/smccm/despreader.h>

namespace gr::smccm {
namespace {

constexpr int symbols_per_status = 1024;

class despreader_impl final : public despreader, public windowed_block
{
public:
    despreader_impl(const Code& code, const DespreaderSettings& settings)
        : sync_decimator("despreader",
                         io_signature::makev(1, 2, {vector_bytes(1), vector_bytes(settings.paths)}),
                         io_signature::makev(1,
                                             5,
                                             {vector_bytes(1), sizeof(std::uint8_t), sizeof(float),
                                              vector_bytes(code.size() + settings.paths - 1),
                                              vector_bytes(settings.paths)}),
                         code.size()),
          windowed_block(code, settings),
          d_core(code, settings)
    {
        message_port_register_out(d_status_port);
        message_port_register_in(pmt::mp("command"));
        set_msg_handler(pmt::mp("command"), [this](const pmt::pmt_t& message) {
            run_commands(message, *d_logger, [this](const auto& name, const auto& value) {
                const std::lock_guard guard(d_mutex);
                run_despreader_command(d_core, name, value);
            });
        });
        message_port_register_in(pmt::mp("bound"));
        set_msg_handler(pmt::mp("bound"),
                        [this](const pmt::pmt_t& message) { take_bound(message); });
        if (d_core.long_code_path()) {
            d_logger->info("a window of {:d} chips takes the long-code path: a RAKE start and "
                           "small gradient steps",
                           d_core.window_chips());
        }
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

    bool frozen() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_core.frozen();
    }

    void set_frozen(bool frozen) override
    {
        const std::lock_guard guard(d_mutex);
        d_core.set_frozen(frozen);
    }

    void reset() override
    {
        const std::lock_guard guard(d_mutex);
        d_core.reset();
    }

    DespreaderStatus status() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_core.status();
    }

    std::vector<gr_complex> taps() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_core.taps();
    }

    std::vector<gr_complex> channel() const override
    {
        const std::lock_guard guard(d_mutex);
        return d_core.channel();
    }

    int work(int symbols, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const int paths = d_core.settings().paths;
        for (int done = 0; done < symbols;) {
            const int count = std::min(symbols - done, d_until_status);
            d_core.process(port<const gr_complex>(in, 0, done, d_core.code_chips()), count,
                           {port<gr_complex>(out, 0, done), port<std::uint8_t>(out, 1, done),
                            port<float>(out, 2, done),
                            port<gr_complex>(out, 3, done, d_core.window_chips()),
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
    /// A number, or a pair with one, becomes the fixed bound.
    void take_bound(const pmt::pmt_t& message)
    {
        const pmt::pmt_t value = pmt::is_pair(message) ? pmt::cdr(message) : message;
        run_commands(pmt::cons(pmt::mp("gamma"), value), *d_logger,
                     [this](const auto& /*name*/, const auto& gamma) {
                         const std::lock_guard guard(d_mutex);
                         DespreaderSettings changed = d_core.settings();
                         changed.bound = Bound::fixed;
                         changed.gamma = to_number(gamma);
                         d_core.configure(changed);
                     });
    }

    const pmt::pmt_t d_status_port = pmt::mp("status");
    Despreader d_core;
    int d_until_status = symbols_per_status;
    InvalidInputWarning d_invalid_warning;
};

} // namespace

despreader::sptr despreader::make(const Code& code, const DespreaderSettings& settings)
{
    validate(code, settings); // before they size the ports
    return gnuradio::make_block_sptr<despreader_impl>(code, settings);
}

} // namespace gr::smccm
