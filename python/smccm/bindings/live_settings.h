// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common.h"

namespace gr::smccm {

/// Gives a block settings(), and x() and set_x() for each setting that can change while it runs.
template <typename Class>
void bind_live_settings(Class& block_class)
{
    using Block = typename Class::type;
    block_class.def("settings", &Block::settings).def("reset", &Block::reset);
    for (const std::string name :
         {"bound", "update_rate", "gamma", "alpha", "beta", "tau", "step_size", "forgetting",
          "refine", "weight_limit", "noise_power"}) {
        block_class.def(name.c_str(), [name](const Block& block) {
            return py::object(py::cast(block.settings()).attr(name.c_str()));
        });
        block_class.def(("set_" + name).c_str(),
                        [name](Block& block, const py::object& value) {
                            py::dict change;
                            change[name.c_str()] = value;
                            block.configure(replaced(block.settings(), change));
                        },
                        py::arg("value"));
    }
}

} // namespace gr::smccm
