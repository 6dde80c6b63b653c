// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_decoder.h"

#include <algorithm>
#include <utility>

namespace gr::smccm {

PacketDecoder::PacketDecoder(Modulation modulation, double samples_per_symbol)
    : d_samples_per_symbol(samples_per_symbol), d_differential(modulation), d_coded(modulation)
{
}

std::vector<ReceivedPacket> PacketDecoder::read(const ReceiverOutput& output,
                                                std::size_t first_symbol,
                                                std::size_t first_event,
                                                bool ended)
{
    std::size_t next = first_symbol;
    const auto read_until = [&](std::uint64_t symbol) {
        for (; d_symbols < symbol && next < output.symbols.size(); ++next, ++d_symbols) {
            take_symbol(output.symbols[next], output.first_samples[next]);
        }
    };
    for (std::size_t k = first_event; k < output.events.size(); ++k) {
        const ReceiverEvent& event = output.events[k];
        read_until(event.symbol);
        if (event.kind == EventKind::unlock) {
            end_lock();
        } else {
            d_report = event;
        }
    }
    read_until(UINT64_MAX);
    if (ended) {
        end_lock();
    }
    return std::exchange(d_packets, {});
}

void PacketDecoder::take_symbol(Sample symbol, double sample)
{
    std::array<std::uint8_t, bits_per_symbol(Modulation::psk8)> bits{};
    const std::size_t count = d_differential.bits_per_symbol();
    d_differential.decode(&symbol, 1, bits.data());
    for (std::size_t k = 0; k < count; ++k) {
        if (d_plain.push(bits[k])) {
            deliver(d_plain.payload(), uncoded_frame_symbols(d_plain.payload().size(), count),
                    sample);
        }
    }

    // A coded frame outlives a short break in the lock, if each symbol keeps its place.
    const double last_sample = d_coded_sample.value_or(sample - d_samples_per_symbol);
    const double lost = std::round((sample - last_sample) / d_samples_per_symbol) - 1;
    if (lost < 0) {
        return;
    }
    const auto filled =
        static_cast<std::size_t>(std::min(lost, static_cast<double>(d_coded.patience_symbols())));
    for (std::size_t n = 1; n <= filled; ++n) {
        take_coded(0, last_sample + static_cast<double>(n) * d_samples_per_symbol);
    }
    take_coded(symbol, sample);
}

void PacketDecoder::take_coded(Sample symbol, double sample)
{
    d_coded_sample = sample;
    if (d_coded.push(symbol)) {
        deliver(d_coded.payload(), d_coded.frame_symbols(), sample);
    }
}

void PacketDecoder::end_lock()
{
    d_plain.reset();
    if (d_coded.interrupt()) {
        deliver(d_coded.payload(), d_coded.frame_symbols(), d_coded_sample.value_or(0));
    }
}

void PacketDecoder::deliver(const Bytes& payload, std::size_t symbols, double last_sample)
{
    const double first_sample =
        last_sample - static_cast<double>(symbols - 1) * d_samples_per_symbol;
    d_packets.push_back({payload, first_sample, last_sample, d_report});
}

} // namespace gr::smccm
