// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/despreader.h>

namespace gr::smccm {

/// A blind estimate of the channel, with unit norm and a continuous phase. The paper's SM-BCE takes
/// its weights from the receive filter's errors, so this runs a despreader and keeps its channel.
class SMCCM_API ChannelEstimator
{
public:
    /// SM-BCE, or for a long code the default despreader's estimate. Other algorithms and channel
    /// methods give the baseline estimators.
    static DespreaderSettings default_settings(const Code& code);
    /// Each antenna makes the window longer.
    static DespreaderSettings default_settings_for(const Code& code, int antennas);

    ChannelEstimator(const Code& code, const DespreaderSettings& settings);

    /// Reads chips as Despreader::process() does, and writes `paths` taps a symbol for each
    /// antenna.
    void process(const Sample* chips,
                 std::size_t symbols,
                 Sample* channel,
                 std::uint8_t* updated = nullptr);

    std::vector<Sample> channel() const { return d_channel; }
    Despreader& despreader() { return d_despreader; }
    const Despreader& despreader() const { return d_despreader; }

private:
    Despreader d_despreader;
    std::vector<Sample> d_channel;
};

} // namespace gr::smccm
