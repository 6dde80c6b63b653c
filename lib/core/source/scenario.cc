// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"
#include "core/signal/algebra.h"

#include <gnuradio/smccm/core/packets.h>
#include <gnuradio/smccm/core/source.h>

#include <algorithm>

namespace gr::smccm {
namespace {

void validate_user(const User& user, const Scenario& scenario)
{
    require_code(user.code);
    require(user.code.size() == scenario.users.front().code.size(), "one user's code has ",
            user.code.size(), " chips and the first user's ", scenario.users.front().code.size(),
            "; give every user a code of the same length");
    require_range("power_db", user.power_db, -200, 200);
    require(length_of(user.channel) <= scenario.paths, "a user's channel has ", user.channel.size(),
            " taps; set paths to at least that");
    const double energy =
        Eigen::Map<const Eigen::VectorXcf>(user.channel.data(), length_of(user.channel))
            .squaredNorm();
    require(user.channel.empty() || std::isnormal(energy),
            "a user's channel is zero or not finite; give its taps, or none for random ones");
    require(!user.channel.empty() || length_of(scenario.path_powers_db) <= scenario.paths,
            "path_powers_db lists ", scenario.path_powers_db.size(),
            " paths; set paths to at least that");
    const auto paths =
        user.channel.empty()
            ? scenario.path_powers_db.size()
            : user.channel.size() - std::count(user.channel.begin(), user.channel.end(), Sample());
    require(user.directions_deg.empty() || user.directions_deg.size() == paths, "a user has ",
            paths, " paths and ", user.directions_deg.size(),
            " directions_deg; give one for each, or none for random ones");
    for (const double direction_deg : user.directions_deg) {
        require_range("an entry of directions_deg", direction_deg, -90, 90);
    }
    require(user.leaves_at.value_or(UINT64_MAX) > user.enters_at,
            "a user leaves before it enters; set leaves_at after enters_at");
    require_range("delay_chips", user.delay_chips, 0, 1e9);
    require_range("clock_ppm", user.clock_ppm, -1e4, 1e4);
    const double nyquist = length_of(user.code) * scenario.samples_per_chip / 2;
    require_range("carrier_cycles_per_symbol", user.carrier_cycles_per_symbol, -nyquist, nyquist);
}

} // namespace

void validate(const Scenario& scenario)
{
    require_range("the number of users", static_cast<double>(scenario.users.size()), 1,
                  limits::users);
    require_range("antennas", scenario.antennas, 1, limits::antennas);
    require_range("jammer_direction_deg", scenario.jammer_direction_deg.value_or(0), -90, 90);
    require_range("paths", scenario.paths, 1,
                  std::min(limits::paths, std::max(2, length_of(scenario.users.front().code))));
    require(scenario.ebn0_db >= -200, "ebn0_db is ", scenario.ebn0_db, "; set it above -200");
    require(!scenario.path_powers_db.empty(), "path_powers_db is empty; give [0] for one path");
    for (const double power_db : scenario.path_powers_db) {
        require_range("an entry of path_powers_db", power_db, -200, 200);
    }
    require_range("doppler_cycles_per_symbol", scenario.doppler_cycles_per_symbol, 0, 0.5);
    require_range("samples_per_chip", scenario.samples_per_chip, 1, limits::samples_per_chip);
    require_range("rolloff", scenario.rolloff.value_or(1), 0.01, 1);
    require_range("tone_db", scenario.tone_db.value_or(0), -200, 200);
    require_range("tone_cycles_per_chip", scenario.tone_cycles_per_chip,
                  -scenario.samples_per_chip / 2, scenario.samples_per_chip / 2);
    require_range("jammer_width_cycles_per_chip", scenario.jammer_width_cycles_per_chip, 0,
                  limits::samples_per_chip);
    require_range("jammer_period_symbols", scenario.jammer_period_symbols, 1e-4, 1e12);
    require_range("step_interval_symbols", scenario.step_interval_symbols, 1, 1e12);
    require_range("carrier_step_cycles_per_symbol", scenario.carrier_step_cycles_per_symbol, -1e4,
                  1e4);
    require_range("phase_jump_deg", scenario.phase_jump_deg, -360, 360);
    require_range("gain_step_db", scenario.gain_step_db, -200, 200);
    require_range("carrier_ramp_cycles_per_symbol", scenario.carrier_ramp_cycles_per_symbol, -1, 1);
    require_range("phase_noise_deg", scenario.phase_noise_deg, 0, 360);
    require_range("packet_bytes", scenario.packet_bytes.value_or(0), 0, longest_payload_bytes);
    // The descrambler needs 23 bits, and differential decoding one symbol more.
    require_range("lead_in_symbols", scenario.lead_in_symbols, 24, 1e6);
    require_range("burst_duty", scenario.burst_duty, 1e-6, 1);
    require_range("burst_spread_db", scenario.burst_spread_db, 0, 200);
    require(scenario.packet_bytes || (scenario.burst_duty == 1 && scenario.burst_spread_db == 0),
            "bursts carry packets; set packet_bytes too");
    for (const User& user : scenario.users) {
        validate_user(user, scenario);
    }
}

double noise_power(const Scenario& scenario)
{
    return std::pow(10, -scenario.ebn0_db / 10) / bits_per_symbol(scenario.modulation);
}

bool is_chip_synchronous(const Scenario& scenario)
{
    return scenario.samples_per_chip == 1 &&
           std::all_of(scenario.users.begin(), scenario.users.end(), [](const User& user) {
               return user.delay_chips == 0 && user.carrier_cycles_per_symbol == 0 &&
                      user.clock_ppm == 0;
           });
}

bool has_radio_faults(const Scenario& scenario)
{
    return scenario.carrier_step_cycles_per_symbol != 0 || scenario.phase_jump_deg != 0 ||
           scenario.gain_step_db != 0 || scenario.carrier_ramp_cycles_per_symbol != 0 ||
           scenario.phase_noise_deg != 0;
}

void require_ideal_receiver(const Scenario& scenario)
{
    require(
        is_chip_synchronous(scenario) && !scenario.tone_db && !has_radio_faults(scenario) &&
            (length_of(scenario.users.front().code) + scenario.paths - 1) * scenario.antennas <=
                limits::matrix_taps,
        "the ideal MMSE output needs one sample a chip, no tone, delays, offsets or faults, and a "
        "window of at most ",
        limits::matrix_taps, " chips; do without it for this scenario");
}

} // namespace gr::smccm
