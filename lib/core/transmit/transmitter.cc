// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmitter.h"

#include "core/packets/fields.h"
#include "core/packets/payload_limits.h"
#include "core/signal/algebra.h"

#include <gnuradio/smccm/core/receiver.h>

#include <algorithm>
#include <utility>

namespace gr::smccm {
namespace {

/// A burst rises and falls over so many symbols of its filler.
constexpr double ramp_symbols = 2;

/// Of silence at the end of a burst: the gap at which receivers tell two bursts apart.
constexpr std::uint64_t guard_symbols = 10;

/// Frames share a burst only up to this, so that its length fits a tag on any machine.
constexpr double longest_joined_samples = 1 << 30;

/// SoapyHackRF and libhackrf hold 2.49 million samples, the most of any driver that we know, and
/// drop them when the stream closes.
constexpr double drain_samples = 3e6;
constexpr double least_drain_seconds = 1;
/// They also ignore the end of a burst, and send a buffer only once it is full. At their lowest
/// rate, one lasts almost this long.
constexpr double longest_flush_seconds = 0.14;

Code at_amplitude(Code code, const TransmitterSettings& settings)
{
    ReceiverSettings matching;
    matching.samples_per_chip = settings.samples_per_chip;
    matching.rolloff = settings.rolloff;
    matching.despreader.paths = 1;
    validate({code}, matching);
    require(settings.amplitude > 0 && settings.amplitude < 1e15, "amplitude is ",
            settings.amplitude, "; set it above 0 (a radio's full scale is 1)");
    double energy = 0;
    for (const double chip : code) {
        energy += chip * chip;
    }
    const double scale = settings.amplitude / std::sqrt(energy / length_of(code));
    for (float& chip : code) {
        chip = static_cast<float>(chip * scale);
    }
    return code;
}

} // namespace

Transmitter::Transmitter(const Code& code, const TransmitterSettings& settings)
    : d_settings(settings),
      d_chips(at_amplitude(code, settings)),
      d_padding(padding_for(length_of(code), settings.burst)),
      d_seed(crc32_of(code.data(), code.size() * sizeof(float))),
      d_encoder(settings.modulation, settings.fec, d_seed),
      d_shaper(length_of(code), settings.samples_per_chip, settings.rolloff)
{
}

/// A receiver goes back to where a signal began, so what counts is that it lasts long enough to
/// lock on. That grows with the code, up to the length at which receivers stop whitening.
Transmitter::Padding Transmitter::padding_for(int code_chips, bool burst)
{
    constexpr int long_code_chips = 200;
    const bool is_long = code_chips >= long_code_chips;
    if (burst) {
        return {static_cast<std::uint64_t>(is_long ? 44 : std::max(44, code_chips * 10 / 7)), 6};
    }
    return is_long ? Padding{256, 256}
                   : Padding{480, static_cast<std::uint64_t>(std::max(544, 24 * code_chips - 480))};
}

void Transmitter::send(const Bytes& payload)
{
    require_room(payload, d_queue.size(), d_waiting_bytes);
    d_queue.push_back({payload});
    d_waiting_bytes += payload.size();
}

void Transmitter::push_through_radio(double sample_rate_hz)
{
    d_flush_samples = std::min<std::uint64_t>(radio_buffer_samples,
                                              std::llround(longest_flush_seconds * sample_rate_hz));
    d_drain_samples =
        sample_rate_hz > 0
            ? std::llround(std::max(drain_samples, least_drain_seconds * sample_rate_hz))
            : 0;
}

Transmitter::Piece Transmitter::generate(Sample* samples, std::size_t capacity)
{
    Piece piece;
    if (d_padding_samples == 0 && capacity > 0) {
        piece = generate_signal(samples, capacity);
        const bool was_flushed = std::exchange(d_is_flushed, piece.samples == 0);
        if (piece.samples > 0) {
            return piece;
        }
        if (d_ended) {
            d_padding_samples = std::exchange(d_is_drained, true) ? 0 : d_drain_samples;
        } else if (!was_flushed) {
            d_padding_samples = d_flush_samples;
        }
        piece.burst_samples = d_settings.burst ? d_padding_samples : 0;
    }
    piece.samples = std::min<std::uint64_t>(capacity, d_padding_samples);
    std::fill_n(samples, piece.samples, Sample());
    d_padding_samples -= piece.samples;
    d_samples += piece.samples;
    piece.ends_burst = d_settings.burst && piece.samples > 0 && d_padding_samples == 0;
    piece.is_padding = true;
    return piece;
}

Transmitter::Piece Transmitter::generate_signal(Sample* samples, std::size_t capacity)
{
    const auto is_between_bursts = [&] {
        return d_settings.burst && d_symbols == d_burst_symbols && d_shaper.ready() == 0;
    };
    Piece piece;
    if (d_ended) {
        return piece;
    }
    if (is_between_bursts()) {
        if (d_begun_packets == d_queue.size()) {
            d_ended = std::exchange(d_finishing, false);
            return piece;
        }
        piece.burst_samples = begin_burst();
    }
    while (piece.samples < capacity && !piece.ends_burst &&
           (d_shaper.ready() > 0 || load_symbol())) {
        const auto count =
            static_cast<int>(std::min<std::uint64_t>(capacity - piece.samples, d_shaper.ready()));
        d_shaper.write(samples + piece.samples, count);
        piece.samples += count;
        d_samples += count;
        piece.ends_burst = is_between_bursts();
    }
    return piece;
}

/// It takes the packets that are waiting now, since a radio must be told its length in advance.
std::uint64_t Transmitter::begin_burst()
{
    const double symbol_samples = length_of(d_chips) * d_settings.samples_per_chip;
    d_symbols = 0;
    d_burst_symbols = d_padding.before + d_padding.after + guard_symbols;
    for (std::size_t next = d_begun_packets; next < d_queue.size(); ++next, ++d_burst_packets) {
        const std::uint64_t joined =
            d_burst_symbols + d_encoder.frame_symbols(d_queue[next].payload.size());
        if (d_burst_packets > 0 &&
            static_cast<double>(joined) * symbol_samples > longest_joined_samples) {
            break;
        }
        d_burst_symbols = joined;
    }
    return d_shaper.samples_for(d_silent_symbols + d_burst_symbols);
}

/// False if the stream has ended.
bool Transmitter::load_symbol()
{
    if (d_silent_symbols > 0) {
        --d_silent_symbols;
        spread(0);
        return true;
    }
    const bool has_packet =
        d_settings.burst ? d_burst_packets > 0 : d_begun_packets < d_queue.size();
    if (!d_encoder.is_in_frame() && d_symbols >= d_padding.before) {
        if (has_packet) {
            begin_frame();
        } else if (d_finishing && !d_settings.burst && d_closing_symbols++ == d_padding.after) {
            d_ended = std::exchange(d_finishing, false);
            return false;
        }
    }
    spread(d_encoder.next());
    ++d_symbols;
    return true;
}

void Transmitter::begin_frame()
{
    Waiting& packet = d_queue[d_begun_packets++];
    d_burst_packets -= d_settings.burst ? 1 : 0;
    d_closing_symbols = 0;
    d_encoder.begin_frame(packet.payload);
    packet.end_sample =
        d_samples + d_shaper.samples_for(d_encoder.frame_symbols(packet.payload.size())) +
        static_cast<std::uint64_t>(ChipShaper::memory_chips * d_settings.samples_per_chip);
}

void Transmitter::spread(Sample symbol)
{
    Sample* const chips = d_shaper.next_period();
    const int period = length_of(d_chips);
    for (int n = 0; n < period; ++n) {
        chips[n] = d_chips[n] * symbol;
    }
    const auto first = static_cast<double>(d_symbols);
    if (d_settings.burst && std::min(envelope(first), envelope(first + 1)) < 1) {
        for (int n = 0; n < period; ++n) {
            chips[n] *= envelope(first + (n + 0.5) / period);
        }
    }
}

/// Raised-cosine edges
float Transmitter::envelope(double symbols_into_burst) const
{
    const auto end = static_cast<double>(d_burst_symbols - guard_symbols);
    const double inside = std::min(symbols_into_burst, end - symbols_into_burst) / ramp_symbols;
    return inside >= 1 ? 1 : static_cast<float>((1 - std::cos(M_PI * std::max(inside, 0.0))) / 2);
}

void Transmitter::confirm(std::uint64_t unread_samples)
{
    while (d_begun_packets > 0 && d_queue.front().end_sample + unread_samples <= d_samples) {
        d_waiting_bytes -= d_queue.front().payload.size();
        d_queue.pop_front();
        --d_begun_packets;
    }
}

void Transmitter::restart()
{
    // Or a receiver that hears no break would take the new frames for the rest of one that was cut.
    d_silent_symbols = d_begun_packets > 0 ? guard_symbols : 0;
    d_encoder = FrameEncoder(d_settings.modulation, d_settings.fec, d_seed);
    d_shaper = ChipShaper(length_of(d_chips), d_settings.samples_per_chip, d_settings.rolloff);
    d_begun_packets = d_burst_packets = 0;
    d_samples = d_symbols = d_closing_symbols = d_burst_symbols = d_padding_samples = 0;
    d_ended = d_is_drained = false;
    d_is_flushed = true;
}

double Transmitter::peak() const
{
    const auto [least, most] = std::minmax_element(d_chips.begin(), d_chips.end());
    const double component = d_settings.modulation == Modulation::qpsk ? M_SQRT1_2 : 1;
    return component * std::max(-*least, *most) * d_shaper.peak();
}

} // namespace gr::smccm
