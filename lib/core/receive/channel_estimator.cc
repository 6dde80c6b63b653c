// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/acquire/code_strategy.h"

#include <gnuradio/smccm/core/channel_estimator.h>

#include <cmath>

namespace gr::smccm {

DespreaderSettings ChannelEstimator::default_settings(const Code& code)
{
    return default_settings_for(code, 1);
}

DespreaderSettings ChannelEstimator::default_settings_for(const Code& code, int antennas)
{
    DespreaderSettings settings = smccm::default_settings(code);
    settings.antennas = antennas;
    if (strategy_for({code, settings}).is_long) {
        return settings; // SM-BCE costs O(M^2) an update
    }
    settings.algorithm = Algorithm::paper_sm_ccm_rls;
    // With the paper's bounds and unlimited weights it would lose a fading channel.
    settings.bound = Bound::budget;
    settings.update_rate = 0.4;
    settings.weight_limit = 0.3;
    return settings;
}

ChannelEstimator::ChannelEstimator(const Code& code, const DespreaderSettings& settings)
    : d_despreader(code, settings), d_channel(WindowLayout(code, settings).channel_size())
{
    d_channel[0] = 1;
}

void ChannelEstimator::process(const Sample* chips,
                               std::size_t symbols,
                               Sample* channel,
                               std::uint8_t* updated)
{
    const std::size_t paths = d_channel.size();
    for (std::size_t i = 0; i < symbols; ++i, channel += paths) {
        Sample symbol;
        d_despreader.process(
            chips + i * d_despreader.code_chips() * d_despreader.settings().antennas, 1,
            {&symbol, updated != nullptr ? updated + i : nullptr, nullptr, nullptr, channel});
        // The despreader's channel has the user's amplitude and follows its carrier.
        double energy = 0;
        Complex overlap = 0;
        for (std::size_t path = 0; path < paths; ++path) {
            energy += power_of(Complex(channel[path]));
            overlap += times(std::conj(Complex(channel[path])), Complex(d_channel[path]));
        }
        const Complex scale = std::polar(1 / std::sqrt(energy), std::arg(overlap));
        for (std::size_t path = 0; path < paths; ++path) {
            channel[path] = d_channel[path] = Sample(times(scale, Complex(channel[path])));
        }
    }
}

} // namespace gr::smccm
