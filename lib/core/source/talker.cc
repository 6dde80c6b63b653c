// SPDX-License-Identifier: GPL-3.0-or-later
#include "talker.h"

#include "core/packets/fields.h"
#include "core/packets/scrambler.h"

#include <algorithm>

namespace gr::smccm {
namespace {

/// Between two bursts of one user
constexpr int shortest_gap_symbols = 10;

} // namespace

Talker::Talker(const Scenario& scenario, int user)
    : d_random(scenario.seed, RandomStream::Purpose::symbols, user),
      d_packet_bytes(scenario.packet_bytes.value_or(0)),
      d_lead_in_symbols(scenario.lead_in_symbols),
      d_duty(scenario.burst_duty),
      d_spread_db(scenario.burst_spread_db),
      d_power_db(scenario.users[user].power_db),
      d_framer(d_random.bits(d_draws++), 0),
      d_coder(scenario.modulation)
{
    d_packet.user = user;
    plan_packet();
    make_symbol();
}

void Talker::plan_packet()
{
    const auto frame_symbols =
        static_cast<int>(uncoded_frame_symbols(d_packet_bytes, d_coder.bits_per_symbol()));
    const bool is_first = d_index == 0;
    const int lead_in_symbols = is_first || d_duty < 1 ? d_lead_in_symbols : 0;
    d_packet.first_symbol = d_index;
    d_packet.symbols = lead_in_symbols + frame_symbols;
    if (d_duty < 1) {
        const double mean_gap = d_packet.symbols * (1 / d_duty - 1);
        const double least_gap = is_first ? 0 : std::min<double>(mean_gap, shortest_gap_symbols);
        const double gap =
            least_gap - (mean_gap - least_gap) * std::log(1 - d_random.uniform(d_draws++));
        d_packet.first_symbol += static_cast<std::uint64_t>(std::llround(gap));
    }
    if (lead_in_symbols > 0) {
        const double level_db = d_spread_db * d_random.uniform(d_draws++);
        d_level = std::pow(10, level_db / 20);
        d_packet.power_db = d_power_db + level_db;
    }
    d_frame_from = d_packet.first_symbol + lead_in_symbols;
    d_packet.payload.resize(d_packet_bytes);
    for (std::uint8_t& byte : d_packet.payload) {
        byte = static_cast<std::uint8_t>(d_random.bits(d_draws++));
    }
}

void Talker::make_symbol()
{
    if (d_index == d_frame_from) {
        d_framer.push(d_packet.payload);
    }
    std::array<std::uint8_t, bits_per_symbol(Modulation::psk8)> bits{};
    for (int k = 0; k < d_coder.bits_per_symbol(); ++k) {
        bits.at(k) = scrambler::scramble(d_scrambler, d_framer.next_bit());
    }
    d_coder.encode(bits.data(), 1, &d_symbol);
}

void Talker::advance()
{
    if (++d_index == d_packet.first_symbol + d_packet.symbols) {
        plan_packet();
    }
    make_symbol();
}

std::vector<SentPacket> packets_sent(const Scenario& scenario, std::uint64_t symbols)
{
    validate(scenario);
    std::vector<SentPacket> packets;
    for (int index = 0; scenario.packet_bytes && index < static_cast<int>(scenario.users.size());
         ++index) {
        const User& user = scenario.users[index];
        const double heard_symbols =
            static_cast<double>(symbols) * (1 + 1e-6 * user.clock_ppm) -
            (user.delay_chips + scenario.paths) / static_cast<double>(user.code.size());
        const auto end = std::min(static_cast<std::uint64_t>(std::max(0.0, heard_symbols)),
                                  user.leaves_at.value_or(UINT64_MAX));
        Talker talker(scenario, index);
        for (std::uint64_t symbol = user.enters_at; symbol < end; ++symbol, talker.advance()) {
            const SentPacket& packet = talker.packet();
            if (symbol + 1 == user.enters_at + packet.first_symbol + packet.symbols) {
                packets.push_back(packet);
                packets.back().first_symbol += user.enters_at;
            }
        }
    }
    std::stable_sort(packets.begin(), packets.end(), [](const SentPacket& a, const SentPacket& b) {
        return a.first_symbol < b.first_symbol;
    });
    return packets;
}

} // namespace gr::smccm
