// SPDX-License-Identifier: GPL-3.0-or-later
#include "commands.h"

#include "core/settings/table.h"

#include <algorithm>

namespace gr::smccm {
namespace {

void for_each_entry(const pmt::pmt_t& message, gr::logger& logger, const CommandHandler& handler)
{
    const auto is_entry = [](const pmt::pmt_t& item) {
        return pmt::is_pair(item) && pmt::is_symbol(pmt::car(item));
    };
    pmt::pmt_t rest = is_entry(message) ? pmt::list1(message) : message;
    for (; pmt::is_pair(rest) && is_entry(pmt::car(rest)); rest = pmt::cdr(rest)) {
        const std::string name = pmt::symbol_to_string(pmt::caar(rest));
        try {
            handler(name, pmt::cdar(rest));
        } catch (const std::exception& error) {
            logger.warn("ignored the command '{:s}': {:s}", name, error.what());
        }
    }
    if (!pmt::is_null(rest)) {
        logger.warn("ignored a message: a command is a dictionary or a (name . value) pair");
    }
}

template <typename Value>
void assign(Value& field, const pmt::pmt_t& value)
{
    if constexpr (std::is_enum_v<Value>) {
        field = from_name<Value>(pmt::write_string(value));
    } else if constexpr (std::is_same_v<Value, int>) {
        field = static_cast<int>(pmt::to_long(value));
    } else if constexpr (std::is_arithmetic_v<Value>) {
        field = static_cast<Value>(to_number(value));
    } else {
        field = pmt::c32vector_elements(value);
    }
}

template <typename Value>
void assign(std::optional<Value>& field, const pmt::pmt_t& value)
{
    if (pmt::is_null(value)) {
        field.reset();
    } else {
        assign(field.emplace(), value);
    }
}

/// False if the table has no such live setting.
template <typename Settings>
bool assign(const std::vector<Setting<Settings>>& table,
            Settings& settings,
            const std::string& name,
            const pmt::pmt_t& value)
{
    const auto setting = std::find_if(table.begin(), table.end(), [&](const auto& row) {
        return row.name == name && row.change == Change::live;
    });
    if (setting != table.end()) {
        std::visit([&](auto member) { assign(settings.*member, value); }, setting->field);
    }
    return setting != table.end();
}

bool assign(DespreaderSettings& settings, const std::string& name, const pmt::pmt_t& value)
{
    return assign(despreader_setting_table(), settings, name, value);
}

bool assign(ReceiverSettings& settings, const std::string& name, const pmt::pmt_t& value)
{
    return assign(receiver_setting_table(), settings, name, value) ||
           assign(settings.despreader, name, value);
}

/// Throws unless that is a live setting and a good value for it.
template <typename Settings>
Settings with_setting(Settings settings, const std::string& name, const pmt::pmt_t& value)
{
    if (!assign(settings, name, value)) {
        throw std::invalid_argument("no such setting can change while running");
    }
    validate_ranges(settings);
    return settings;
}

template <typename Settings>
void run_command(const pmt::pmt_t& message, gr::logger& logger, const Controls<Settings>& controls)
{
    bool resets = false;
    std::optional<bool> frozen;
    controls.modify_settings([&](Settings& settings) {
        for_each_entry(message, logger, [&](const std::string& name, const pmt::pmt_t& value) {
            if (name == "reset") {
                resets = true;
            } else if (name == "frozen" && controls.set_frozen) {
                frozen = to_number(value) != 0;
            } else {
                settings = with_setting(settings, name, value);
            }
        });
    });
    if (frozen) {
        controls.set_frozen(*frozen);
    }
    if (resets) {
        controls.reset();
    }
}

void add_command_port(gr::basic_block& block, const std::function<void(pmt::pmt_t)>& handler)
{
    block.message_port_register_in(pmt::mp("command"));
    block.set_msg_handler(pmt::mp("command"), handler);
}

template <typename Settings>
void add_command_port(gr::basic_block& block, gr::logger& logger, Controls<Settings> controls)
{
    add_command_port(block, [&logger, controls = std::move(controls)](const pmt::pmt_t& message) {
        run_command(message, logger, controls);
    });
}

} // namespace

void accept_commands(gr::basic_block& block, gr::logger& logger, CommandHandler handler)
{
    add_command_port(block, [&logger, handler = std::move(handler)](const pmt::pmt_t& message) {
        for_each_entry(message, logger, handler);
    });
}

void accept_commands(gr::basic_block& block,
                     gr::logger& logger,
                     Controls<DespreaderSettings> controls)
{
    add_command_port(block, logger, std::move(controls));
}

void accept_commands(gr::basic_block& block,
                     gr::logger& logger,
                     Controls<ReceiverSettings> controls)
{
    add_command_port(block, logger, std::move(controls));
}

double to_number(const pmt::pmt_t& value)
{
    if (pmt::is_bool(value)) {
        return pmt::to_bool(value) ? 1 : 0;
    }
    if (pmt::is_uint64(value)) {
        return static_cast<double>(pmt::to_uint64(value));
    }
    if (!pmt::is_real(value) && !pmt::is_integer(value)) {
        throw std::invalid_argument("its value must be a real number");
    }
    return pmt::to_double(value);
}

} // namespace gr::smccm
