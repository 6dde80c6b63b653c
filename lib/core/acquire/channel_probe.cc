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
        constexpr int batch_windows = 32;
        d_waiting.resize(space.window_chips(), batch_windows);
        d_waiting_sum.resizeLike(d_statistics.inverse_covariance);
    }
    clear();
    d_read = d_statistics; // takes the memory now
}

void ChannelProbe::clear()
{
    d_statistics.cross_correlation.setZero();
    d_statistics.inverse_covariance.setZero();
    d_statistics.windows = d_waiting_windows = 0;
}

void ChannelProbe::add(const Sample* window, Complex decision)
{
    kernels().widen(window, 1, length_of(d_window), d_window.data());
    blend(d_statistics.cross_correlation, 1, std::conj(decision), d_window);
    ++d_statistics.windows;
    if (d_waiting.size() != 0) {
        d_waiting.col(d_waiting_windows++) = d_window;
        if (d_waiting_windows == d_waiting.cols()) {
            add_waiting();
        }
    }
}

void ChannelProbe::add_waiting()
{
    kernels().gram(d_waiting.data(), length_of(d_window), length_of(d_window), d_waiting_windows, 1,
                   d_waiting_sum.data());
    kernels().blend(1, 1, d_waiting_sum.data(), length_of(d_waiting_sum),
                    d_statistics.inverse_covariance.data());
    d_waiting_windows = 0;
}

ChannelProbe::Reading ChannelProbe::read(double signal_power)
{
    if (d_waiting_windows > 0) {
        add_waiting();
    }
    d_statistics.cross_correlation /= static_cast<double>(d_statistics.windows);
    d_statistics.inverse_covariance /= static_cast<double>(d_statistics.windows);
    return judge(signal_power);
}

ChannelProbe::Reading ChannelProbe::read(const Matrix& windows,
                                         const Presence& presence,
                                         const Vector& decisions,
                                         double signal_power)
{
    Vector& signature = d_statistics.cross_correlation;
    const Vector targets = decisions.conjugate();
    kernels().multiply(windows.col(presence.burst.first).data(), length_of(signature),
                       length_of(targets), targets.data(), 1.0 / length_of(targets), 0,
                       signature.data());
    if (Matrix& covariance = d_statistics.inverse_covariance; covariance.size() != 0) {
        Presence pooled = presence;
        pooled.silences.push_back(presence.burst);
        const Background all = pooled.background_of(windows);
        covariance = all.covariance;
        add_outer(covariance, signature.data(), signature.data(),
                  1 - 1.0 * presence.burst.count() / all.windows);
    }
    return judge(signal_power);
}

ChannelProbe::Reading ChannelProbe::judge(double signal_power)
{
    Matrix& matrix = d_statistics.inverse_covariance;
    if (matrix.size() != 0) {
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
