// SPDX-License-Identifier: GPL-3.0-or-later
#include "ideal_receiver.h"

namespace gr::smccm {

IdealReceiver::IdealReceiver(const Scenario& scenario)
    : d_channels(scenario.users.size() * scenario.paths * scenario.antennas)
{
    for (const User& user : scenario.users) {
        d_spaces.emplace_back(
            user.code, WindowLayout(length_of(user.code), scenario.paths, scenario.antennas));
    }
    const int size = d_spaces.front().window_size();
    d_covariance.resize(size, size);
    d_signature = d_echo = d_taps = Vector::Zero(size);
}

Sample IdealReceiver::estimate(const Sample* window,
                               const std::vector<Sample>& channels,
                               double noise_power)
{
    // Solving again is needless until the channels have moved by a hundredth of the noise.
    double movement = 0;
    for (std::size_t n = 0; n < channels.size(); ++n) {
        movement += power_of(channels[n] - d_channels[n]);
    }
    if (movement > 0.01 * noise_power || noise_power != d_noise_power) {
        d_channels = channels;
        d_noise_power = noise_power;
        solve();
    }
    kernels().widen(window, 1, length_of(d_echo), d_echo.data());
    return Sample(dot(d_taps, d_echo));
}

void IdealReceiver::solve()
{
    const int paths = d_spaces.front().channel_size();
    const int echoes = paths - d_spaces.front().layout().antennas;
    PathVector channel(paths);
    d_covariance.setZero();
    for (std::size_t user = d_spaces.size(); user-- > 0;) { // ends on the wanted user's signature
        kernels().widen(&d_channels[user * paths], 1, paths, channel.data());
        multiply(d_spaces[user].shifts(), channel.data(), d_signature.data());
        add_outer(d_covariance, d_signature.data(), d_signature.data(), 1);
        d_echo.setZero();
        d_echo.head(echoes) = d_signature.tail(echoes); // of the symbol before
        add_outer(d_covariance, d_echo.data(), d_echo.data(), 1);
        d_echo.setZero();
        d_echo.tail(echoes) = d_signature.head(echoes); // of the symbol after
        add_outer(d_covariance, d_echo.data(), d_echo.data(), 1);
    }
    invert_in_place(d_covariance, d_noise_power + 1e-10 * d_covariance.trace().real() + 1e-100,
                    d_echo);
    multiply(d_covariance, d_signature.data(), d_taps.data());
}

} // namespace gr::smccm
