// SPDX-License-Identifier: GPL-3.0-or-later
#include "live_settings.h"

#include <gnuradio/smccm/blind_receiver.h>
#include <gnuradio/smccm/packet_deframer.h>
#include <gnuradio/smccm/packet_framer.h>

namespace gr::smccm {
namespace {

void bind_receiver_records(py::module_& module)
{
    using Settings = ReceiverSettings;
    RecordBinder<Settings>(module, "ReceiverSettings", "See docs/settings.md.")
        .field("samples_per_chip", &Settings::samples_per_chip)
        .field("rolloff", &Settings::rolloff)
        .field("max_offset_cycles_per_symbol", &Settings::max_offset_cycles_per_symbol)
        .field("false_alarm", &Settings::false_alarm)
        .field("start_sample", &Settings::start_sample)
        .field("despreader", &Settings::despreader);

    using Status = ReceiverStatus;
    RecordBinder<Status>(module, "ReceiverStatus", "Counts and estimates for one code.")
        .field("symbols", &Status::symbols)
        .field("updates", &Status::updates)
        .field("locks", &Status::locks)
        .field("invalid_samples", &Status::invalid_samples)
        .field("locked", &Status::locked)
        .field("long_code_path", &Status::long_code_path)
        .field("sinr_db", &Status::sinr_db)
        .field("mean_sinr_db", &Status::mean_sinr_db)
        .field("update_rate", &Status::update_rate)
        .field("carrier_cycles_per_symbol", &Status::carrier_cycles_per_symbol)
        .field("clock_ppm", &Status::clock_ppm)
        .field("channel", &Status::channel);

    RecordBinder<ReceiverEvent>(module, "ReceiverEvent", "A lock, an unlock or a status report.")
        .field("kind", &ReceiverEvent::kind)
        .field("symbol", &ReceiverEvent::symbol)
        .field("sample", &ReceiverEvent::sample)
        .field("status", &ReceiverEvent::status);
}

py::tuple take_output(Receiver& core, int code)
{
    ReceiverOutput& output = core.output(code);
    py::tuple taken = py::make_tuple(to_array(output.symbols), to_array(output.first_samples),
                                     py::cast(output.events, py::return_value_policy::copy));
    output.symbols.clear();
    output.first_samples.clear();
    output.events.clear();
    return taken;
}

py::list deframe(Deframer& core, const Array<std::uint8_t>& bits)
{
    py::list payloads;
    for (py::ssize_t n = 0; n < bits.size(); ++n) {
        if (core.push(bits.data()[n])) {
            payloads.append(py::bytes(std::string(core.payload().begin(), core.payload().end())));
        }
    }
    return payloads;
}

} // namespace

void bind_radio(py::module_& module)
{
    bind_receiver_records(module);

    py::class_<Receiver>(module, "Receiver")
        .def(py::init<const std::vector<Code>&, const ReceiverSettings&>())
        .def("process",
             [](Receiver& core, const Array<Sample>& samples) {
                 const py::gil_scoped_release release;
                 core.process(samples.data(), samples.size());
             })
        .def("finish", &Receiver::finish, py::call_guard<py::gil_scoped_release>())
        .def("mark_gap", &Receiver::mark_gap)
        .def("take_output", &take_output)
        .def("status", &Receiver::status);

    py::class_<Deframer>(module, "Deframer")
        .def(py::init<>())
        .def("process", &deframe)
        .def("reset", &Deframer::reset)
        .def("damaged", &Deframer::damaged);
    module.attr("longest_payload_bytes") = longest_payload_bytes;

    py::class_<blind_receiver, gr::block, gr::basic_block, std::shared_ptr<blind_receiver>>
        receiver(module, "blind_receiver");
    receiver.def(py::init(&blind_receiver::make)).def("status", &blind_receiver::status);
    bind_live_settings(receiver);

    py::class_<packet_framer, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<packet_framer>>(module, "packet_framer")
        .def(py::init(&packet_framer::make))
        .def("send",
             [](packet_framer& block, const std::string& payload) {
                 block.send({payload.begin(), payload.end()});
             })
        .def("waiting", &packet_framer::waiting)
        .def("finish", &packet_framer::finish);

    py::class_<packet_deframer, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<packet_deframer>>(module, "packet_deframer")
        .def(py::init(&packet_deframer::make));
}

} // namespace gr::smccm
