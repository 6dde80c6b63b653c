// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>

#include <algorithm>
#include <cstddef>

namespace gr::smccm {

/// Where a symbol's window lies in a stream of chips. Window i opens at chip i * period_chips and
/// is long enough for the symbol's last echo, so it overlaps the next one.
struct WindowLayout
{
    WindowLayout(int period_chips, int paths) : period_chips(period_chips), paths(paths) {}
    WindowLayout(const Code& code, int paths) : WindowLayout(static_cast<int>(code.size()), paths)
    {
    }

    int period_chips; ///< the paper's N
    int paths;        ///< its L

    int overhang_chips() const { return paths - 1; }
    int window_chips() const { return period_chips + overhang_chips(); } ///< its M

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
        return chips + index * period_chips;
    }
};

} // namespace gr::smccm
