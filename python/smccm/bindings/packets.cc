// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/packet_transmitter.h"
#include "blocks/symbol_decoder.h"
#include "common.h"
#include "core/packets/packet_decoder.h"

#include <gnuradio/smccm/packet_deframer.h>
#include <gnuradio/smccm/packet_framer.h>

namespace gr::smccm {
namespace {

py::list decode_packets(PacketDecoder& core,
                        const Array<Sample>& symbols,
                        const Array<double>& first_samples,
                        const std::vector<ReceiverEvent>& events,
                        bool ended)
{
    if (symbols.size() != first_samples.size()) {
        throw std::invalid_argument("each symbol needs its first sample");
    }
    const ReceiverOutput output{{symbols.data(), symbols.data() + symbols.size()},
                                {first_samples.data(), first_samples.data() + first_samples.size()},
                                events};
    py::list packets;
    for (const ReceivedPacket& packet : core.read(output, 0, 0, ended)) {
        packets.append(
            py::make_tuple(py::bytes(std::string(packet.payload.begin(), packet.payload.end())),
                           packet.first_sample, packet.last_sample, packet.report.status));
    }
    return packets;
}

template <typename Sender>
void send_payload(Sender& sender, const std::string& payload)
{
    sender.send({payload.begin(), payload.end()});
}

py::tuple generate_into(Transmitter& core, py::array_t<Sample, py::array::c_style> samples)
{
    const Transmitter::Piece piece = core.generate(samples.mutable_data(), samples.size());
    return py::make_tuple(piece.samples, piece.ends_burst, piece.is_padding);
}

void bind_transmitter(py::module_& module)
{
    RecordBinder<TransmitterSettings>(module, "TransmitterSettings", "As cdma_transmitter's.")
        .field("samples_per_chip", &TransmitterSettings::samples_per_chip, "Whole or not.")
        .field("rolloff", &TransmitterSettings::rolloff, "None for rectangular chips.")
        .field("modulation", &TransmitterSettings::modulation, "Of the symbols.")
        .field("amplitude", &TransmitterSettings::amplitude, "The root mean square.")
        .field("fec", &TransmitterSettings::fec, "The type of frame.")
        .field("burst", &TransmitterSettings::burst, "Whether to pause without packets.");

    py::class_<Transmitter>(module, "Transmitter")
        .def(py::init<const Code&, const TransmitterSettings&>())
        .def("send", &send_payload<Transmitter>)
        .def("waiting", &Transmitter::waiting)
        .def("finish", &Transmitter::finish)
        .def("has_ended", &Transmitter::has_ended)
        .def("generate", &generate_into, py::arg("samples").noconvert())
        .def("push_through_radio", &Transmitter::push_through_radio)
        .def("confirm", &Transmitter::confirm)
        .def("peak", &Transmitter::peak);

    py::class_<packet_transmitter, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<packet_transmitter>>(module, "packet_transmitter")
        .def(py::init(&packet_transmitter::make))
        .def("send", &send_payload<packet_transmitter>, WithoutGil())
        .def("waiting", &packet_transmitter::waiting)
        .def("finish", &packet_transmitter::finish, WithoutGil());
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
    module.attr("fecs") = names<Fec>();
    module.def("symbol_decoder", &make_symbol_decoder);

    py::class_<DifferentialCoder>(module, "DifferentialDecoder")
        .def(py::init<Modulation>())
        .def("process", &decode_symbols);

    py::class_<PacketDecoder>(module, "PacketDecoder")
        .def(py::init<Modulation, double>())
        .def("process", &decode_packets)
        .def("damaged", &PacketDecoder::damaged);
    bind_transmitter(module);

    py::class_<packet_framer, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<packet_framer>>(module, "packet_framer")
        .def(py::init(&packet_framer::make))
        .def("send", &send_payload<packet_framer>, WithoutGil())
        .def("waiting", &packet_framer::waiting)
        .def("finish", &packet_framer::finish, WithoutGil());

    py::class_<packet_deframer, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<packet_deframer>>(module, "packet_deframer")
        .def(py::init(&packet_deframer::make));
}

} // namespace gr::smccm
