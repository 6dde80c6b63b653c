// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

PYBIND11_MODULE(smccm_python, module)
{
    py::module_::import("gnuradio.gr"); // the blocks' base classes
    module.attr("version") = SMCCM_VERSION;
    gr::smccm::bind_settings(module);
    gr::smccm::bind_records(module);
    gr::smccm::bind_core(module);
    gr::smccm::bind_blocks(module);
    gr::smccm::bind_radio(module);
    gr::smccm::bind_packets(module);
}
