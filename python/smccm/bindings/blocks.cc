// SPDX-License-Identifier: GPL-3.0-or-later
#include "live_settings.h"

#include <gnuradio/smccm/blind_channel_estimator.h>
#include <gnuradio/smccm/cdma_source.h>
#include <gnuradio/smccm/core/channel_estimator.h>
#include <gnuradio/smccm/despreader.h>
#include <gnuradio/smccm/pidb_bound_tracker.h>

namespace gr::smccm {
namespace {

template <typename Block>
using Decimator = py::class_<Block,
                             gr::sync_decimator,
                             gr::sync_block,
                             gr::block,
                             gr::basic_block,
                             std::shared_ptr<Block>>;

template <typename Block>
Decimator<Block> bind_decimator(py::module_& module,
                                const char* name,
                                const char* doc,
                                DespreaderSettings (*defaults)(const Code&))
{
    Decimator<Block> block_class(module, name, doc);
    block_class.def(py::init([defaults](const Code& code, const py::kwargs& settings) {
                        return Block::make(code, replaced(defaults(code), settings));
                    }),
                    py::arg("code"));
    bind_live_settings(block_class);
    return block_class;
}

} // namespace

void bind_blocks(py::module_& module)
{
    bind_decimator<despreader>(module, "despreader",
                               "Chips in, soft symbols out, by any algorithm.", default_settings)
        .def("frozen", &despreader::frozen)
        .def("set_frozen", &despreader::set_frozen, py::arg("frozen"))
        .def("status", &despreader::status)
        .def("taps", &despreader::taps)
        .def("channel", &despreader::channel);

    bind_decimator<blind_channel_estimator>(module, "blind_channel_estimator",
                                            "Chips in, a unit-norm channel out for each symbol.",
                                            ChannelEstimator::default_settings)
        .def("frozen", &blind_channel_estimator::frozen)
        .def("set_frozen", &blind_channel_estimator::set_frozen, py::arg("frozen"))
        .def("channel", &blind_channel_estimator::channel);

    bind_decimator<pidb_bound_tracker>(
        module, "pidb_bound_tracker",
        "Chips in; RAKE output, interference power, amplitude, PDB and PIDB out.",
        default_settings);

    py::class_<cdma_source, gr::block, gr::basic_block, std::shared_ptr<cdma_source>>(
        module, "cdma_source", "A DS-CDMA uplink, with the truth on optional outputs.")
        .def(py::init(&cdma_source::make), py::arg("scenario"))
        .def("scenario", &cdma_source::scenario)
        .def("ebn0_db", &cdma_source::ebn0_db)
        .def("set_ebn0_db", &cdma_source::set_ebn0_db, py::arg("ebn0_db"))
        .def("active_users", &cdma_source::active_users)
        .def("set_active_users", &cdma_source::set_active_users, py::arg("count"))
        .def("set_user_power_db", &cdma_source::set_user_power_db, py::arg("user"),
             py::arg("power_db"))
        .def("set_interferer_power_db", &cdma_source::set_interferer_power_db, py::arg("power_db"));
}

} // namespace gr::smccm
