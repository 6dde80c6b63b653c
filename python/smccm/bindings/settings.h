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

/// Gives a block settings(), and x() and set_x() for each setting that can change while it runs.
template <typename Class>
void bind_live_settings(Class& block_class)
{
    using Block = typename Class::type;
    block_class.def("settings", &Block::settings, "All settings as they are now.");
    for (const auto& setting : despreader_setting_table()) {
        if (setting.change != Change::live) {
            continue;
        }
        const std::string help = setting_help(setting);
        const auto get = [&setting](const Block& block) {
            return py::object(py::cast(block.settings()).attr(setting.name));
        };
        const auto set = [&setting](Block& block, const py::object& value) {
            const auto given =
                replaced(DespreaderSettings(), py::dict(py::arg(setting.name) = value));
            const py::gil_scoped_release release;
            block.modify_settings([&](DespreaderSettings& now) { setting.copy(given, now); });
        };
        block_class.def(setting.name, get, wrapped(help).c_str());
        block_class.def(
            (std::string("set_") + setting.name).c_str(), set, py::arg("value"),
            ("Changes this setting alone, also while running.\n\n" + wrapped("value: " + help, 4))
                .c_str());
    }
}

} // namespace gr::smccm
