// SPDX-License-Identifier: GPL-3.0-or-later
#include "coded_deframer.h"

#include "core/signal/blocks.h"

#include <algorithm>

namespace gr::smccm {
namespace {

using namespace coded_frame;

/// Shares of the symbols' energy, at a lag of one and over all lags. A sync at an SINR of 2 dB
/// gives 0.6. Random QPSK passes the first once in 17 symbols, and both about once in 10^5.
constexpr float least_first_agreement = 0.2F;
constexpr float least_mean_agreement = 0.3F;
constexpr std::size_t sync_lags = 3;

/// A log likelihood ratio. With the header's CRC, under one false frame in 10^8 symbols.
constexpr double least_head_evidence = 6;

} // namespace

CodedDeframer::CodedDeframer(Modulation modulation)
    : d_modulation(modulation), d_demapper(modulation)
{
    Turns turns(modulation);
    for (Sample& point : d_sync) {
        point = Sample(Constellation(modulation).point(static_cast<int>(turns.next())));
    }
    for (std::size_t n = 1; n < sync_symbols; ++n) {
        d_sync_steps[n - 1] = times(d_sync[n], std::conj(d_sync[n - 1]));
    }
}

bool CodedDeframer::push(Sample symbol)
{
    d_steps[d_oldest] = d_steps[d_oldest + head_symbols] =
        times(symbol, std::conj(head()[head_symbols - 1]));
    d_recent[d_oldest] = d_recent[d_oldest + head_symbols] = symbol;
    d_oldest = (d_oldest + 1) % head_symbols;
    bool whole = false;
    if (!d_frame.empty()) {
        d_frame[d_heard_symbols++] = symbol;
        if (missing_symbols() == 0) {
            whole = decode_body();
            close_frame(whole);
        }
    }
    if (!whole && resembles_sync()) {
        read_header();
    }
    return whole;
}

bool CodedDeframer::interrupt()
{
    if (d_frame.empty()) {
        return false;
    }
    if (decode_body()) {
        close_frame(true);
        return true;
    }
    d_interrupted = true;
    return false;
}

/// By the steps between nearby symbols, few of which a slip spoils.
bool CodedDeframer::resembles_sync() const
{
    const float energy = energy_of(head(), sync_symbols);
    float agreement = inner(d_sync_steps.data(), &d_steps[d_oldest + 1], sync_symbols - 1).real();
    if (!(agreement > least_first_agreement * energy)) {
        return false;
    }
    std::array<Sample, sync_symbols> plain;
    for (std::size_t n = 0; n < sync_symbols; ++n) {
        plain[n] = times(head()[n], std::conj(d_sync[n]));
    }
    for (int lag = 2; lag <= static_cast<int>(sync_lags); ++lag) {
        agreement += inner(plain.data(), &plain[lag], length_of(plain) - lag).real();
    }
    return agreement > least_mean_agreement * sync_lags * energy;
}

void CodedDeframer::read_header()
{
    if (!(d_demapper.demap(head(), head_symbols, 0) > least_head_evidence)) {
        return;
    }
    const Bytes& header = d_decoder.decode(d_demapper.ratios().data(), header_bytes);
    if (crc16_of(header.data(), 3) != field_at(&header[3], 2)) {
        return;
    }
    if (!d_frame.empty()) {
        close_frame(false);
    }
    d_payload_bytes = field_at(header.data(), 2);
    d_seed = header[2];
    d_frame.resize(head_symbols + body_symbols(d_payload_bytes, d_modulation));
    std::copy_n(head(), head_symbols, d_frame.begin());
    d_heard_symbols = head_symbols;
}

bool CodedDeframer::decode_body()
{
    // At rate 1/2, no decoder can do with less than half.
    const auto body = d_frame.begin() + head_symbols;
    if (2 * std::count(body, d_frame.end(), Sample()) >= d_frame.end() - body) {
        return false;
    }
    d_demapper.demap(d_frame.data(), d_frame.size(), d_seed);
    d_payload = d_decoder.decode(&d_demapper.ratios()[coded_bits_for(header_bytes)],
                                 d_payload_bytes + payload_crc_bytes);
    const std::uint32_t crc = field_at(&d_payload[d_payload_bytes], payload_crc_bytes);
    d_payload.resize(d_payload_bytes);
    return crc == crc32_of(d_payload.data(), d_payload.size());
}

void CodedDeframer::close_frame(bool whole)
{
    d_damaged += whole ? 0 : 1;
    d_interrupted = false;
    d_frame.clear();
}

} // namespace gr::smccm
