// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_probe.h"

#include <algorithm>

namespace gr::smccm {

ChannelProbe::ChannelProbe(const CodeSpace& space, bool long_code)
    : d_space(space), d_window(space.window_chips()), d_fit(space)
{
    d_evidence.signature.resize(space.window_chips());
    if (!long_code) {
        d_evidence.inverse_covariance.resize(space.window_chips(), space.window_chips());
    }
    clear();
}

void ChannelProbe::clear()
{
    d_evidence.signature.setZero();
    d_evidence.inverse_covariance.setZero();
    d_evidence.windows = 0;
}

void ChannelProbe::add(const Sample* window, Complex decision)
{
    kernels().widen(window, 1, length_of(d_window), d_window.data());
    blend(d_evidence.signature, 1, std::conj(decision), d_window);
    add_outer(d_evidence.inverse_covariance, d_window.data(), d_window.data(), 1);
    ++d_evidence.windows;
}

ChannelProbe::Reading ChannelProbe::read(double signal_power)
{
    d_evidence.signature /= static_cast<double>(d_evidence.windows);
    Matrix& matrix = d_evidence.inverse_covariance;
    if (matrix.size() != 0) {
        matrix /= static_cast<double>(d_evidence.windows);
        // With next to no noise, the metric would magnify the slightest flaw in the pulse shape.
        invert_in_place(matrix, 0.03 * signal_power, d_window);
    }
    d_fit.run(d_evidence);
    clear();

    double centroid_chips = 0;
    for (int path = 0; path < d_space.paths(); ++path) {
        centroid_chips += path * power_of(d_fit.channel[path]) / d_fit.channel.squaredNorm();
    }
    if (matrix.size() == 0) {
        return {centroid_chips, 1 / d_fit.explained, 0};
    }
    return {centroid_chips, std::max(1 - d_fit.whole, 1e-12), d_fit.mismatch};
}

} // namespace gr::smccm
