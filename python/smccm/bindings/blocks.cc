// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"

#include <gnuradio/smccm/blind_channel_estimator.h>
#include <gnuradio/smccm/cdma_source.h>
#include <gnuradio/smccm/core/channel_estimator.h>
#include <gnuradio/smccm/core/codes.h>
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

DespreaderSettings despreader_defaults(const Code& code, int /*antennas*/)
{
    return default_settings(code);
}

template <typename Block>
Decimator<Block> bind_decimator(py::module_& module,
                                const char* name,
                                const char* summary,
                                DespreaderSettings (*defaults)(const Code&, int antennas))
{
    const std::string doc = wrapped(summary) +
                            "\n\ncode: one period of the wanted user's spreading code.\n"
                            "\nSettings, as keywords:\n\n" +
                            settings_help(defaults(codes::gold(5, 0), 1));
    Decimator<Block> block_class(module, name, doc.c_str());
    block_class
        .def(py::init([defaults](const Code& code, const py::kwargs& settings) {
                 const int antennas = replaced(DespreaderSettings(), settings).antennas;
                 return Block::make(code, replaced(defaults(code, antennas), settings));
             }),
             py::arg("code"), "The class's help explains `code` and each setting.")
        .def("reset", &Block::reset, WithoutGil(), "Forgets all that was learned.");
    bind_live_settings(block_class);
    return block_class;
}

template <typename Block>
Decimator<Block> freezable(Decimator<Block> block_class)
{
    return block_class.def("frozen", &Block::frozen, "Whether adaptation is stopped.")
        .def("set_frozen", &Block::set_frozen, py::arg("frozen"), WithoutGil(),
             "frozen: whether the filter, gain and phase stay as they are.");
}

void bind_source(py::module_& module)
{
    py::class_<cdma_source, gr::block, gr::basic_block, std::shared_ptr<cdma_source>>(
        module, "cdma_source",
        "A simulated DS-CDMA uplink. Its optional outputs give the first user's symbols, its\n"
        "channel and the ideal MMSE receiver's output. A change shows one symbol later.\n\n"
        "scenario: the users, channels and noise; see Scenario and smccm.scenarios.")
        .def(py::init(&cdma_source::make), py::arg("scenario"))
        .def("scenario", &cdma_source::scenario, "The scenario, with the changes made so far.")
        .def("ebn0_db", &cdma_source::ebn0_db, "Eb/N0 of a 0 dB user.")
        .def("set_ebn0_db", &cdma_source::set_ebn0_db, py::arg("ebn0_db"), WithoutGil(),
             "ebn0_db: Eb/N0 of a 0 dB user, which sets the noise; infinity for none.")
        .def("active_users", &cdma_source::active_users, "How many of the users may transmit.")
        .def("set_active_users", &cdma_source::set_active_users, py::arg("count"), WithoutGil(),
             "count: only so many users, from the first on, transmit.")
        .def("set_user_power_db", &cdma_source::set_user_power_db, py::arg("user"),
             py::arg("power_db"), WithoutGil(),
             "user: an index into the scenario's users.\n"
             "power_db: its new power; 0 dB is a symbol energy of 1.")
        .def("set_interferer_power_db", &cdma_source::set_interferer_power_db, py::arg("power_db"),
             WithoutGil(), "power_db: the new power of every user but the first.");
}

} // namespace

void bind_blocks(py::module_& module)
{
    freezable(bind_decimator<despreader>(
                  module, "despreader",
                  "Chips in, starting on a symbol's first; a soft symbol out for each code period, "
                  "by any algorithm. Optional input: the channel. Optional outputs: update flag, "
                  "bound, taps and channel.",
                  despreader_defaults))
        .def("status", &despreader::status, "Counts and estimates, as of the last call of work().")
        .def("taps", &despreader::taps, "The filter, such that a symbol is taps^H window.")
        .def("channel", &despreader::channel, "The channel, with the user's amplitude and phase.");

    freezable(bind_decimator<blind_channel_estimator>(
                  module, "blind_channel_estimator",
                  "Chips in; a unit-norm channel with a continuous phase out for each symbol, by "
                  "default from the paper's SM-BCE. Optional output: the update flag.",
                  ChannelEstimator::default_settings_for))
        .def("channel", &blind_channel_estimator::channel, "The latest estimate.");

    bind_decimator<pidb_bound_tracker>(
        module, "pidb_bound_tracker",
        "Chips in, optionally with a despreader's taps and channel. Optional outputs: the RAKE's "
        "output, interference power, amplitude, and the paper's bounds PDB and PIDB.",
        despreader_defaults);

    bind_source(module);
}

} // namespace gr::smccm
