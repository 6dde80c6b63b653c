// SPDX-License-Identifier: GPL-3.0-or-later
#include "user_signal.h"

#include "antenna_array.h"
#include "core/signal/code_space.h"
#include "core/signal/constellation.h"

#include <algorithm>

namespace gr::smccm {
namespace {

// Where each kind of draw starts in a user's channel stream.
constexpr std::uint64_t spacing_draws = 0;
constexpr std::uint64_t phase_draws = 100;
constexpr std::uint64_t ray_draws = 200;
constexpr std::uint64_t direction_draws = 10000;

/// The fastest ray turns at most this far between knots; the error stays 75 dB down.
constexpr double knot_cycles = 0.005;

} // namespace

UserSignal::UserSignal(const Scenario& scenario, int user)
    : d_symbols(scenario.seed, RandomStream::Purpose::symbols, user),
      d_point_mask(Constellation(scenario.modulation).order() - 1),
      d_enters_at(scenario.users[user].enters_at),
      d_leaves_at(scenario.users[user].leaves_at.value_or(UINT64_MAX)),
      d_paths(scenario.paths)
{
    for (int index = 0; index < length_of(d_points); ++index) {
        d_points[index] = Constellation(scenario.modulation).point(index);
    }
    if (scenario.packet_bytes) {
        d_talker.emplace(scenario, user);
    }
    const RandomStream random(scenario.seed, RandomStream::Purpose::channel, user);
    place_paths(scenario, scenario.users[user], random);
    const User& own = scenario.users[user];
    const int antennas = scenario.antennas;
    const CodeSpace space(own.code, {length_of(own.code), d_paths, antennas});
    d_steering.resize(antennas, d_taps.size());
    d_shifted_codes.resize(space.window_size(), d_taps.size());
    for (int k = 0; k < length_of(d_delays); ++k) {
        d_steering.col(k) = steering_vector(
            antennas,
            own.directions_deg.empty() ? std::nullopt : std::optional(own.directions_deg[k]),
            random.uniform(direction_draws + k));
        d_shifted_codes.col(k) = product(
            space.shifts().middleCols(1L * d_delays[k] * antennas, antennas), d_steering.col(k));
    }
    d_weights.resize(d_taps.size());

    const double doppler = scenario.doppler_cycles_per_symbol;
    if (doppler > 0) {
        d_knot_symbols = static_cast<std::uint64_t>(std::clamp(knot_cycles / doppler, 1.0, 1e6));
        d_held_norm = scenario.normalize_fading ? d_taps.norm() : 0;
        d_rays.resize(rays_per_path, d_taps.size());
        d_ray_steps.resizeLike(d_rays);
        for (Eigen::Index k = 0; k < d_rays.size(); ++k) {
            // One arrival angle from each slice of the half circle gives the Jakes spectrum.
            const auto slice = static_cast<double>(k % rays_per_path);
            const double arrival_rad =
                pi * (slice + random.uniform(ray_draws + 2 * k)) / rays_per_path;
            d_rays(k) = std::polar(std::abs(d_taps[k / rays_per_path]) / std::sqrt(rays_per_path),
                                   two_pi * random.uniform(ray_draws + 2 * k + 1));
            d_ray_steps(k) =
                std::polar(1.0, two_pi * doppler * static_cast<double>(d_knot_symbols) *
                                    std::cos(arrival_rad));
        }
        d_knot_after = d_rays.colwise().sum().transpose();
        next_knot();
        interpolate();
    }
}

void UserSignal::place_paths(const Scenario& scenario, const User& user, const RandomStream& random)
{
    std::vector<Complex> taps;
    for (int delay = 0; delay < length_of(user.channel); ++delay) {
        if (user.channel[delay] != Sample()) {
            d_delays.push_back(delay);
            taps.emplace_back(user.channel[delay]);
        }
    }
    const int count = user.channel.empty() ? length_of(scenario.path_powers_db) : 0;
    for (int path = 0, delay = 0; path < count; ++path) {
        d_delays.push_back(std::min(delay, d_paths - count + path));
        taps.push_back(std::polar(std::pow(10, scenario.path_powers_db[path] / 20),
                                  two_pi * random.uniform(phase_draws + path)));
        delay += random.uniform(spacing_draws + path) < 0.5 ? 1 : 2;
    }
    d_taps = Eigen::Map<const Vector>(taps.data(), length_of(taps));
    if (user.channel.empty()) {
        d_taps.normalize();
    }
}

void UserSignal::next_knot()
{
    d_knot_before = d_knot_after;
    d_rays.array() *= d_ray_steps.array();
    d_knot_after = d_rays.colwise().sum().transpose();
    d_past_knot = 0;
}

void UserSignal::interpolate()
{
    const double share = static_cast<double>(d_past_knot) / static_cast<double>(d_knot_symbols);
    for (Eigen::Index k = 0; k < d_taps.size(); ++k) {
        d_taps[k] = d_knot_before[k] + share * (d_knot_after[k] - d_knot_before[k]);
    }
    if (d_held_norm > 0) {
        d_taps *= d_held_norm / d_taps.norm();
    }
}

void UserSignal::add_next(Complex* window)
{
    if (amplitude() != 0) {
        const Complex value = amplitude() * symbol();
        for (Eigen::Index k = 0; k < d_taps.size(); ++k) {
            d_weights[k] = times(value, d_taps[k]);
        }
        kernels().multiply(d_shifted_codes.data(), static_cast<int>(d_shifted_codes.rows()),
                           length_of(d_weights), d_weights.data(), 1, 1, window);
    }
    skip();
}

void UserSignal::skip()
{
    if (d_index++ >= d_enters_at && d_talker) {
        d_talker->advance();
    }
    if (d_knot_symbols != 0) {
        if (++d_past_knot == d_knot_symbols) {
            next_knot();
        }
        interpolate();
    }
}

void UserSignal::write_truth(Sample* symbol, Sample* channel) const
{
    *symbol = Sample(this->symbol());
    const Eigen::Index antennas = d_steering.rows();
    std::fill_n(channel, d_paths * antennas, Sample());
    for (int k = 0; k < length_of(d_delays); ++k) {
        for (Eigen::Index antenna = 0; antenna < antennas; ++antenna) {
            channel[d_delays[k] * antennas + antenna] =
                Sample(times(amplitude() * d_taps[k], d_steering(antenna, k)));
        }
    }
}

} // namespace gr::smccm
