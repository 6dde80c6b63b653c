// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/smccm/core/despreader.h>
#include <gnuradio/smccm/core/receiver.h>

#include <functional>

namespace gr::smccm {

/// Throws if it cannot use the value.
using CommandHandler = std::function<void(const std::string& name, const pmt::pmt_t& value)>;

/// Applies each entry of a dictionary, or one (name . value) pair. What is malformed or refused is
/// logged and ignored.
void run_commands(const pmt::pmt_t& message, gr::logger& logger, const CommandHandler& handler);

/// A number or a boolean as a double; throws for anything else.
double to_number(const pmt::pmt_t& value);

/// The settings with one live field changed; throws if there is no such field.
DespreaderSettings
with_setting(DespreaderSettings settings, const std::string& name, const pmt::pmt_t& value);

/// Applies `reset`, `frozen` or a live setting to a Despreader or a Receiver.
template <typename Core>
void run_despreader_command(Core& core, const std::string& name, const pmt::pmt_t& value)
{
    if (name == "reset") {
        core.reset();
    } else if (name == "frozen") {
        core.set_frozen(to_number(value) != 0);
    } else {
        core.configure(with_setting(core.settings(), name, value));
    }
}

pmt::pmt_t to_dictionary(const DespreaderStatus& status);
pmt::pmt_t to_dictionary(const ReceiverEvent& event, int code);

/// Logs the first NaN or infinity that a block meets, and no later one.
class InvalidInputWarning
{
public:
    void check(std::uint64_t invalid_count, gr::logger& logger);

private:
    bool d_warned = false;
};

} // namespace gr::smccm
