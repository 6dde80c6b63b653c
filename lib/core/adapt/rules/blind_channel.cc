// SPDX-License-Identifier: GPL-3.0-or-later
#include "blind_channel.h"

#include "core/signal/strong_subspace.h"

namespace gr::smccm {
namespace {

/// P C is recomputed, and the subspace method decomposes P, this often.
constexpr int updates_per_refresh = 32;

} // namespace

BlindChannel::BlindChannel(const CodeSpace& space, ChannelMethod method)
    : d_space(space),
      d_method(method),
      d_inverse(space.window_size()),
      d_whitened_shifts(space.shifts()),
      d_upsilon(space.channel_size(), space.channel_size()),
      d_covariance_solver(method == ChannelMethod::subspace ? space.window_size() : 0),
      d_channel_solver(space.channel_size()),
      d_covariance_values(space.window_size())
{
}

void BlindChannel::start(const WindowStatistics& statistics, double scale)
{
    if (statistics.inverse_covariance.size() == 0) {
        d_inverse.reset_to_identity();
        d_windows = 0;
    } else {
        d_inverse.reset(statistics.inverse_covariance, 1 / (statistics.windows * scale * scale));
        d_windows = statistics.windows;
    }
    d_inverse.multiply(d_space, d_whitened_shifts);
    d_updates = 0;
}

void BlindChannel::add(const Vector& window, double weight, double forgetting)
{
    const double shrinkage = d_inverse.add(weight);
    d_inverse.forget(forgetting);
    d_windows = 1 + d_windows * std::min(forgetting, 1.0);
    d_updates = (d_updates + 1) % updates_per_refresh;
    if (d_updates == 0) {
        d_inverse.multiply(d_space, d_whitened_shifts);
        return;
    }
    PathVector overlaps(d_space.channel_size());
    multiply_adjoint(d_whitened_shifts, window.data(), overlaps.data());
    for (int path = 0; path < d_space.channel_size(); ++path) {
        kernels().blend(1 / forgetting, std::conj(overlaps[path]) * (-shrinkage / forgetting),
                        direction().data(), length_of(window), d_whitened_shifts.col(path).data());
    }
}

PathVector BlindChannel::improve(PathVector channel)
{
    if (d_space.channel_size() == 1) {
        return channel; // the power step would give zero
    }
    if (d_method == ChannelMethod::subspace) {
        return d_updates == 0 ? from_noise_subspace(channel) : channel;
    }
    hermitian_product(d_space.shifts(), d_whitened_shifts, d_upsilon);
    if (d_method == ChannelMethod::inverse) {
        solve_in_place(d_upsilon, channel);
        return channel;
    }
    PathVector step(d_space.channel_size());
    multiply(d_upsilon, channel.data(), step.data(), 1 / d_upsilon.trace().real());
    return channel - step;
}

PathVector BlindChannel::from_noise_subspace(const PathVector& channel)
{
    d_covariance_solver.solve(d_inverse.unscaled());
    d_covariance_values = d_covariance_solver.values().reverse().cwiseInverse();
    const int dimensions =
        std::max(d_space.channel_size(), noise_dimensions(d_covariance_values, d_windows));
    d_upsilon.setZero();
    PathVector leak(d_space.channel_size());
    for (int k = d_space.window_size() - dimensions; k < d_space.window_size(); ++k) {
        multiply_adjoint(d_space.shifts(), d_covariance_solver.vectors().col(k).data(),
                         leak.data());
        add_outer(d_upsilon, leak.data(), leak.data(), 1);
    }
    d_channel_solver.solve(d_upsilon);
    const PathVector smallest = d_channel_solver.vectors().col(0);
    return smallest * std::polar(1.0, std::arg(dot(smallest, channel)));
}

} // namespace gr::smccm
