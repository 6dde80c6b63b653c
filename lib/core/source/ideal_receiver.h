// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/code_space.h"

#include <gnuradio/smccm/core/source.h>

namespace gr::smccm {

/// The linear MMSE receiver that knows every code, channel and the noise power.
class IdealReceiver
{
public:
    explicit IdealReceiver(const Scenario& scenario);

    /// The estimate of the first user's symbol in one window.
    Sample estimate(const Sample* window, const std::vector<Sample>& channels, double noise_power);

private:
    void solve();

    std::vector<CodeSpace> d_spaces;
    std::vector<Sample> d_channels;
    double d_noise_power = -1;
    Matrix d_covariance;
    Vector d_signature;
    Vector d_echo;
    Vector d_taps;
};

} // namespace gr::smccm
