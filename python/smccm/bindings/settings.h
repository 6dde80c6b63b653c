// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common.h"
#include "core/settings/table.h"

/// Everything about settings in Python, from the settings table.
namespace gr::smccm {

/// A paragraph for each despreader setting, for a docstring.
std::string settings_help(const DespreaderSettings& defaults);

/// The sentence of one, with its range or choices.
std::string setting_help(const Setting<DespreaderSettings>& setting);
std::string setting_help(const Setting<ReceiverSettings>& setting);

/// Gives a block x() and set_x() for each setting of a table that can change while it runs.
template <typename Class, typename Record, typename Getter, typename Modifier>
void bind_live_rows(Class& block_class,
                    const std::vector<Setting<Record>>& table,
                    Getter getter,
                    Modifier modifier)
{
    using Block = typename Class::type;
    for (const Setting<Record>& setting : table) {
        if (setting.change != Change::live) {
            continue;
        }
        const std::string help = setting_help(setting);
        const auto get = [&setting, getter](const Block& block) {
            return py::object(py::cast((block.*getter)()).attr(setting.name));
        };
        const auto set = [&setting, modifier](Block& block, const py::object& value) {
            const auto given = replaced(Record(), py::dict(py::arg(setting.name) = value));
            const py::gil_scoped_release release;
            (block.*modifier)([&](Record& now) { setting.copy(given, now); });
        };
        block_class.def(setting.name, get, wrapped(help).c_str());
        block_class.def(
            (std::string("set_") + setting.name).c_str(), set, py::arg("value"),
            ("Changes this setting alone, also while running.\n\n" + wrapped("value: " + help, 4))
                .c_str());
    }
}

/// Those for a despreader's settings, and settings() for all of them.
template <typename Class>
void bind_live_settings(Class& block_class)
{
    using Block = typename Class::type;
    block_class.def("settings", &Block::settings, "All settings as they are now.");
    bind_live_rows(block_class, despreader_setting_table(), &Block::settings,
                   &Block::modify_settings);
}

} // namespace gr::smccm
