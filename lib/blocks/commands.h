// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/smccm/core/receiver.h>

#include <functional>

/// The `command` port. A command is a dictionary, or one (name . value) pair. Whatever is malformed
/// or refused is logged and ignored, and the rest is applied.
namespace gr::smccm {

/// Throws if it cannot use the value.
using CommandHandler = std::function<void(const std::string& name, const pmt::pmt_t& value)>;

/// Gives a block the port, and passes each entry to the handler.
void accept_commands(gr::basic_block& block, gr::logger& logger, CommandHandler handler);

/// What commands do to a block that has a despreader's or a receiver's settings.
template <typename Settings>
struct Controls
{
    std::function<void(const std::function<void(Settings&)>&)> modify_settings;
    std::function<void()> reset;
    std::function<void(bool)> set_frozen; ///< empty if it cannot freeze
};

/// Gives such a block the port. A command's settings change together, before `frozen` and `reset`.
void accept_commands(gr::basic_block& block,
                     gr::logger& logger,
                     Controls<DespreaderSettings> controls);
void accept_commands(gr::basic_block& block,
                     gr::logger& logger,
                     Controls<ReceiverSettings> controls);

/// A number or a boolean as a double; throws for anything else.
double to_number(const pmt::pmt_t& value);

} // namespace gr::smccm
