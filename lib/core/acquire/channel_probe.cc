// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_probe.h"

#include <algorithm>

namespace gr::smccm {

ChannelProbe::ChannelProbe(const CodeSpace& space, Weighting weighting)
    : d_space(space), d_window(space.window_chips()), d_fit(space)
{
    d_statistics.cross_correlation.resize(space.window_chips());
    if (weighting == Weighting::whitened) {
        d_statistics.inverse_covariance.resize(space.window_chips(), space.window_chips());
    }
    clear();
    d_read = d_statistics; // takes the memory now
}

void ChannelProbe::clear()
{
    d_statistics.cross_correlation.setZero();
    d_statistics.inverse_covariance.setZero();
    d_statistics.windows = 0;
}

void ChannelProbe::add(const Sample* window, Complex decision)
{
    kernels().widen(window, 1, length_of(d_window), d_window.data());
    blend(d_statistics.cross_correlation, 1, std::conj(decision), d_window);
    add_outer(d_statistics.inverse_covariance, d_window.data(), d_window.data(), 1);
    ++d_statistics.windows;
}

ChannelProbe::Reading ChannelProbe::read(double signal_power)
{
    d_statistics.cross_correlation /= static_cast<double>(d_statistics.windows);
    Matrix& matrix = d_statistics.inverse_covariance;
    if (matrix.size() != 0) {
        matrix /= static_cast<double>(d_statistics.windows);
        // With next to no noise, the metric would magnify the slightest flaw in the pulse shape.
        constexpr double signal_loading_share = 0.03;
        invert_in_place(matrix, signal_loading_share * signal_power, d_window);
    }
    d_fit.run(d_statistics);
    d_read = d_statistics;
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
