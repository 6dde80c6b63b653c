// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio_tags.h"
#include "settings.h"

#include <gnuradio/smccm/blind_receiver.h>
#include <gnuradio/smccm/jammer_remover.h>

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
                 core.process(samples.data(), samples.size() / core.settings().antennas);
             })
        .def("finish", &Receiver::finish, WithoutGil())
        .def("mark_gap", &Receiver::mark_gap)
        .def("mark_possible_gap", &Receiver::mark_possible_gap)
        .def("mark_retune", &Receiver::mark_retune)
        .def("reconfigure", &Receiver::reconfigure)
        .def("take_output", &take_output)
        .def("search_report", &Receiver::search_report)
        .def("status", &Receiver::status);

    py::class_<SearchReport>(module, "SearchReport")
        .def_readonly("start_samples", &SearchReport::start_samples)
        .def_readonly("carriers_cycles_per_symbol", &SearchReport::carriers_cycles_per_symbol)
        .def_readonly("strengths", &SearchReport::strengths)
        .def_readonly("candidate_symbols", &SearchReport::candidate_symbols)
        .def_readonly("candidate_sample", &SearchReport::candidate_sample)
        .def_readonly("candidate_sinr_db", &SearchReport::candidate_sinr_db)
        .def_readonly("candidate_matches_code", &SearchReport::candidate_matches_code)
        .def_readonly("needed_sinr_db", &SearchReport::needed_sinr_db);

    py::class_<RadioTags>(module, "RadioTags")
        .def(py::init<>())
        .def("read", [](RadioTags& tags, const gr::tag_t& tag) {
            const RadioTags::News news = tags.read(tag);
            return py::make_tuple(news.gap, news.possible_gap, news.retune_cycles_per_sample);
        });

    py::class_<blind_receiver, gr::block, gr::basic_block, std::shared_ptr<blind_receiver>>
        receiver(module, "blind_receiver");
    receiver.def(py::init(&blind_receiver::make))
        .def("status", &blind_receiver::status)
        .def("reset", &blind_receiver::reset, WithoutGil());
    bind_live_settings(receiver);
    bind_live_rows(receiver, receiver_setting_table(), &blind_receiver::receiver_settings,
                   &blind_receiver::modify_receiver_settings);

    py::class_<jammer_remover, gr::block, gr::basic_block, std::shared_ptr<jammer_remover>>(
        module, "jammer_remover",
        "Takes pulses and narrowband signals out of samples. Output n is input n, and is "
        "unchanged\n"
        "where no jammer is found. cdma_receiver does this by itself.\n\n"
        "code: one period of a wanted spreading code, which sets the time scales and is kept "
        "safe.\n"
        "samples_per_chip: the sample rate over the chip rate, whole or not.")
        .def(py::init(&jammer_remover::make), py::arg("code"), py::arg("samples_per_chip") = 1.0)
        .def("blanked_samples", &jammer_remover::blanked_samples,
             "How many were zeroed, as parts of pulses or for not being finite.")
        .def("jammed_samples", &jammer_remover::jammed_samples,
             "How many had a narrowband jammer taken out.");
}

} // namespace gr::smccm
