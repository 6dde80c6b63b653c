// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/line_coding.h"
#include "common.h"
#include "core/packets/differential.h"

#include <gnuradio/smccm/packet_deframer.h>
#include <gnuradio/smccm/packet_framer.h>

namespace gr::smccm {
namespace {

/// With `Located`, each payload follows the index of its frame's last bit.
template <bool Located>
py::list deframe(Deframer& core, const Array<std::uint8_t>& bits)
{
    py::list payloads;
    for (py::ssize_t n = 0; n < bits.size(); ++n) {
        if (core.push(bits.data()[n])) {
            const py::object payload =
                py::bytes(std::string(core.payload().begin(), core.payload().end()));
            payloads.append(Located ? py::object(py::make_tuple(n, payload)) : payload);
        }
    }
    return payloads;
}

Array<std::uint8_t> decode_symbols(DifferentialCoder& core, const Array<Sample>& symbols)
{
    Array<std::uint8_t> bits(symbols.size() * core.bits_per_symbol());
    core.decode(symbols.data(), symbols.size(), bits.mutable_data());
    return bits;
}

} // namespace

void bind_packets(py::module_& module)
{
    module.attr("longest_payload_bytes") = longest_payload_bytes;
    module.attr("frame_overhead_bytes") = frame_overhead_bytes;
    module.def("bits_per_symbol", &bits_per_symbol);
    module.def("symbol_encoder", &make_symbol_encoder);
    module.def("symbol_decoder", &make_symbol_decoder);

    py::class_<DifferentialCoder>(module, "DifferentialDecoder")
        .def(py::init<Modulation>())
        .def("process", &decode_symbols);

    py::class_<Deframer>(module, "Deframer")
        .def(py::init<>())
        .def("process", &deframe<false>)
        .def("locate", &deframe<true>)
        .def("reset", &Deframer::reset)
        .def("damaged", &Deframer::damaged);

    py::class_<packet_framer, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<packet_framer>>(module, "packet_framer")
        .def(py::init(&packet_framer::make))
        .def(
            "send",
            [](packet_framer& block, const std::string& payload) {
                block.send({payload.begin(), payload.end()});
            },
            WithoutGil())
        .def("waiting", &packet_framer::waiting)
        .def("finish", &packet_framer::finish, WithoutGil());

    py::class_<packet_deframer, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<packet_deframer>>(module, "packet_deframer")
        .def(py::init(&packet_deframer::make));
}

} // namespace gr::smccm
