// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/code_space.h"

namespace gr::smccm {

/// The receive filter and the channel that constrains it: taps^H signature = nu.
struct Filter
{
    explicit Filter(int window_size) : taps(window_size), signature(window_size) {}

    Vector taps;
    PathVector channel; ///< unit norm
    Vector signature;   ///< C channel

    void set_channel(const CodeSpace& space, const PathVector& direction)
    {
        channel = direction.normalized();
        multiply(space.shifts(), channel.data(), signature.data());
    }
};

} // namespace gr::smccm
