// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/gap_tags.h"
#include "settings.h"

#include <gnuradio/smccm/blind_receiver.h>

namespace gr::smccm {
namespace {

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

} // namespace

void bind_radio(py::module_& module)
{
    py::class_<Receiver>(module, "Receiver")
        .def(py::init<const std::vector<Code>&, const ReceiverSettings&>())
        .def("process",
             [](Receiver& core, const Array<Sample>& samples) {
                 const py::gil_scoped_release release;
                 core.process(samples.data(), samples.size());
             })
        .def("finish", &Receiver::finish, WithoutGil())
        .def("mark_gap", &Receiver::mark_gap)
        .def("take_output", &take_output)
        .def("status", &Receiver::status);

    py::class_<GapTags>(module, "GapTags").def(py::init<>()).def("marks_gap", &GapTags::marks_gap);

    py::class_<blind_receiver, gr::block, gr::basic_block, std::shared_ptr<blind_receiver>>
        receiver(module, "blind_receiver");
    receiver.def(py::init(&blind_receiver::make))
        .def("status", &blind_receiver::status)
        .def("reset", &blind_receiver::reset, WithoutGil());
    bind_live_settings(receiver);
}

} // namespace gr::smccm
