// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/despreader_settings.h>

#include <algorithm>

namespace gr::smccm {

/// Where a symbol's window lies in a stream of chips. Window i opens at chip i * period_chips and
/// is long enough for the symbol's last echo, so it overlaps the next one. Each chip has a value
/// for every antenna.
struct WindowLayout
{
    WindowLayout(int period_chips, int paths, int antennas)
        : period_chips(period_chips), paths(paths), antennas(antennas)
    {
    }
    WindowLayout(const Code& code, const DespreaderSettings& settings)
        : WindowLayout(static_cast<int>(code.size()), settings.paths, settings.antennas)
    {
    }

    int period_chips; ///< the paper's N
    int paths;        ///< its L
    int antennas;

    int overhang_chips() const { return paths - 1; }
    int window_chips() const { return period_chips + overhang_chips(); }

    /// The values in a window (the paper's M), in a channel, and from one window to the next
    int window_size() const { return window_chips() * antennas; }
    int channel_size() const { return paths * antennas; }
    int stride() const { return period_chips * antennas; }

    /// How many chips so many windows cover, and how many whole windows so many chips hold.
    std::ptrdiff_t chips_for(std::ptrdiff_t windows) const
    {
        return windows * period_chips + overhang_chips();
    }
    std::ptrdiff_t windows_in(std::ptrdiff_t chips) const
    {
        return std::max<std::ptrdiff_t>(0, (chips - overhang_chips()) / period_chips);
    }

    const Sample* window(const Sample* chips, std::size_t index) const
    {
        return chips + index * stride();
    }
};

} // namespace gr::smccm
