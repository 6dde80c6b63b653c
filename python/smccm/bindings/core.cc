// SPDX-License-Identifier: GPL-3.0-or-later
// The core on NumPy arrays. _arrays.py adds the locks and the buffering between calls.
#include "common.h"
#include "core/signal/row_gram.h"
#include "core/signal/window_layout.h"

#include <gnuradio/smccm/core/bound_tracker.h>
#include <gnuradio/smccm/core/channel_estimator.h>
#include <gnuradio/smccm/core/codes.h>
#include <gnuradio/smccm/core/simd.h>
#include <gnuradio/smccm/core/source.h>

namespace gr::smccm {
namespace {

using OptionalArray = std::optional<Array<Sample>>;

const Sample*
rows_of(const OptionalArray& array, const char* name, py::ssize_t rows, py::ssize_t width)
{
    if (array && (array->ndim() != 2 || array->shape(0) < rows || array->shape(1) != width)) {
        throw py::value_error(py::str("{} must have a row of {} taps for each of the {} symbols")
                                  .format(name, width, rows));
    }
    return array ? array->data() : nullptr;
}

py::tuple
despread(Despreader& core, const Array<Sample>& chips, const OptionalArray& channel, bool trace)
{
    const WindowLayout layout(core.code_chips(), core.settings().paths, core.settings().antennas);
    const py::ssize_t paths = layout.channel_size();
    const py::ssize_t count = layout.windows_in(chips.size() / layout.antennas);
    const py::ssize_t traced = trace ? count : 0;
    Array<Sample> symbols(count);
    Array<std::uint8_t> updated(traced);
    Array<float> bound(traced);
    Array<Sample> taps({traced, py::ssize_t{layout.window_size()}});
    Array<Sample> estimate({traced, paths});
    const DespreaderOutputs outputs =
        trace
            ? DespreaderOutputs{symbols.mutable_data(), updated.mutable_data(),
                                bound.mutable_data(), taps.mutable_data(), estimate.mutable_data()}
            : DespreaderOutputs{symbols.mutable_data()};
    const Sample* given = rows_of(channel, "channel", count, paths);
    {
        const py::gil_scoped_release release;
        core.process(chips.data(), count, outputs, given);
    }
    return py::make_tuple(symbols, updated, bound, taps, estimate);
}

py::tuple track_bounds(const Code& code,
                       const DespreaderSettings& settings,
                       const Array<Sample>& chips,
                       const OptionalArray& taps,
                       const OptionalArray& channel)
{
    BoundTracker core(code, settings);
    const WindowLayout layout(code, settings);
    const py::ssize_t count = layout.windows_in(chips.size() / layout.antennas);
    Array<Sample> rake(count);
    Array<float> interference(count);
    Array<float> amplitude(count);
    Array<float> pdb(count);
    Array<float> pidb(count);
    const BoundTrackerOutputs outputs{rake.mutable_data(), interference.mutable_data(),
                                      amplitude.mutable_data(), pdb.mutable_data(),
                                      pidb.mutable_data()};
    const Sample* given_taps = rows_of(taps, "taps", count, layout.window_size());
    const Sample* given_channel = rows_of(channel, "channel", count, layout.channel_size());
    {
        const py::gil_scoped_release release;
        core.process(chips.data(), count, outputs, given_taps, given_channel);
    }
    return py::make_tuple(rake, interference, amplitude, pdb, pidb);
}

Array<Sample>
estimate_channel(const Code& code, const DespreaderSettings& settings, const Array<Sample>& chips)
{
    ChannelEstimator core(code, settings);
    const WindowLayout layout(code, settings);
    const py::ssize_t count = layout.windows_in(chips.size() / layout.antennas);
    Array<Sample> channel({count, py::ssize_t{layout.channel_size()}});
    Sample* out = channel.mutable_data();
    {
        const py::gil_scoped_release release;
        core.process(chips.data(), count, out);
    }
    return channel;
}

py::tuple generate(Source& core, py::ssize_t count)
{
    const Scenario& scenario = core.scenario();
    const auto users = static_cast<py::ssize_t>(scenario.users.size());
    const py::ssize_t paths = 1L * scenario.paths * scenario.antennas;
    Array<Sample> symbols({count, users});
    Array<Sample> channels({count, users, paths});
    Array<Sample> samples(
        scenario.antennas *
        static_cast<py::ssize_t>(static_cast<double>(count * scenario.users[0].code.size()) *
                                     scenario.samples_per_chip +
                                 2));
    const SourceTruth truth{symbols.mutable_data(), channels.mutable_data()};
    Sample* const first = samples.mutable_data();
    Sample* next = first;
    {
        const py::gil_scoped_release release;
        for (py::ssize_t i = 0; i < count; ++i) {
            const auto& period =
                core.next_symbol({truth.symbols + i * users, truth.channels + i * users * paths});
            next = std::copy(period.begin(), period.end(), next);
        }
    }
    return py::make_tuple(samples[py::slice(0, next - first, 1)], symbols, channels);
}

} // namespace

void bind_core(py::module_& module)
{
    module.def("m_sequence", &codes::m_sequence, py::arg("degree"),
               "A maximal-length sequence, as +1 and -1.\n\n"
               "degree: 2 to 14; the code has 2**degree - 1 chips.");
    module.def(
        "gold", &codes::gold, py::arg("degree"), py::arg("index"),
        "A Gold code, as +1 and -1.\n\n"
        "degree: 5, 6, 7, 9, 10 or 11; the code has 2**degree - 1 chips.\n"
        "index: 0 to 2**degree. 0 and 1 are the preferred pair u and v, and 2 + k is u times\n"
        "    v advanced by k chips.");
    module.def("barker", &codes::barker, py::arg("length"),
               "A Barker code, as +1 and -1.\n\n"
               "length: 2, 3, 4, 5, 7, 11 or 13 chips. Barker-11 is in 802.11's order.");
    module.def(
        "gps_ca", &codes::gps_ca, py::arg("prn"),
        "A GPS L1 C/A code of 1023 chips, as +1 and -1.\n\n"
        "prn: the satellite's number: 1 to 32, 120 to 158 for SBAS, or 193 to 202 for QZSS.");
    module.def("kasami", &codes::kasami, py::arg("degree"), py::arg("index"),
               "A code of the small Kasami set, of 2^degree - 1 chips, as +1 and -1.\n\n"
               "degree: 4, 6, 8, 10, 12 or 14.\n"
               "index: from 0 to 2^(degree / 2) - 1; 0 is the m-sequence.");
    module.def("walsh", &codes::walsh, py::arg("length"), py::arg("index"),
               "A Walsh code, as +1 and -1.\n\n"
               "length: its chips, a power of two.\n"
               "index: the row of Sylvester's Hadamard matrix, from 0.");
    module.def("glonass", &codes::glonass,
               "The 511 chips that every GLONASS satellite sends, as +1 and -1.");

    module.def("simd_target", &simd_target, "The instruction set in use.");
    module.def("simd_targets", &simd_targets, "Those that this CPU runs, best first.");
    module.def("force_simd_target", &force_simd_target, py::arg("name"));
    module.attr("algorithms") = names<Algorithm>();
    module.attr("bounds") = names<Bound>();
    module.attr("modulations") = names<Modulation>();
    module.attr("most_antennas") = limits::antennas;
    module.attr("most_users") = limits::users;

    py::class_<Despreader>(module, "Despreader")
        .def(py::init<const Code&, const DespreaderSettings&>())
        .def("process", &despread)
        .def("configure", &Despreader::configure)
        .def("set_frozen", &Despreader::set_frozen)
        .def("reset", &Despreader::reset)
        .def("settings", &Despreader::settings, py::return_value_policy::copy)
        .def("status", &Despreader::status);
    module.def("validate", py::overload_cast<const Code&, const DespreaderSettings&>(&validate));
    module.def("validate",
               py::overload_cast<const std::vector<Code>&, const ReceiverSettings&>(&validate));
    module.def("default_settings", &default_settings);
    module.def("is_chip_synchronous", &is_chip_synchronous);
    module.def("has_radio_faults", &has_radio_faults);
    module.def("packets_sent", [](const Scenario& scenario, std::uint64_t symbols) {
        py::list packets;
        for (const SentPacket& each : packets_sent(scenario, symbols)) {
            packets.append(
                py::make_tuple(each.user, each.first_symbol, each.symbols, each.power_db,
                               py::bytes(std::string(each.payload.begin(), each.payload.end()))));
        }
        return packets;
    });
    module.def("row_gram", [](const Array<Sample>& rows) {
        Array<Sample> gram({rows.shape(0), rows.shape(0)});
        row_gram(rows.data(), static_cast<int>(rows.shape(0)), static_cast<int>(rows.shape(1)),
                 gram.mutable_data());
        return gram;
    });
    module.def("track_bounds", &track_bounds);
    module.def("estimate_channel", &estimate_channel);
    module.def("channel_estimator_settings", &ChannelEstimator::default_settings_for,
               py::arg("code"), py::arg("antennas") = 1);

    py::class_<Source>(module, "Source")
        .def(py::init<const Scenario&>())
        .def("generate", &generate)
        .def("set_user_power_db", &Source::set_user_power_db);
}

} // namespace gr::smccm
