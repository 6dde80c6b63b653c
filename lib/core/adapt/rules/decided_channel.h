// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "update_rule.h"

namespace gr::smccm {

/// The channel from the running mean of window times conjugate symbol, at O(M) an update.
class DecidedChannel
{
public:
    explicit DecidedChannel(int window_size) : d_signature(Vector::Zero(window_size)) {}

    void start(const Vector& signature)
    {
        d_signature = signature;
        d_updates = 0;
    }

    /// True when it has given the filter a new channel.
    bool update(const Observation& observation, const CodeSpace& space, Filter& filter)
    {
        return update(observation, space, filter,
                      [&](const Vector& mean) { return space.fit(mean); });
    }

    /// The same, with another way from the mean to a channel.
    template <typename Fit>
    bool
    update(const Observation& observation, const CodeSpace& space, Filter& filter, const Fit& fit)
    {
        constexpr double newest_weight = 1.0 / 128;
        constexpr int updates_per_fit = 16;
        blend(d_signature, 1 - newest_weight, newest_weight * std::conj(observation.decision),
              observation.window);
        if (++d_updates < updates_per_fit) {
            return false;
        }
        d_updates = 0;
        const PathVector channel = fit(d_signature);
        if (!std::isnormal(channel.squaredNorm())) {
            return false;
        }
        filter.set_channel(space, channel);
        return true;
    }

private:
    Vector d_signature;
    int d_updates = 0;
};

} // namespace gr::smccm
