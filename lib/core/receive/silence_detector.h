// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gain_smoother.h"

namespace gr::smccm {

/// Finds the symbol at which a user stops. A filter that adapts makes symbols out of whatever is
/// left, so it keeps the filters of the last few steps, and listens with one from before, mended
/// only so far as to null whoever has come since.
class SilenceDetector
{
public:
    SilenceDetector(const StoreView& view,
                    const WindowLayout& layout,
                    bool whitens,
                    int kept_filters);

    void clear() { d_kept = 0; }
    /// The filter in force from this window on. It never allocates.
    void keep_filter(const FilterLoop& loop, double window_start);

    /// The first of the silent symbols, if there are any from `next` on. Those before `next` are
    /// clean, with this error, and a start has heard the user in those before `verified_until`.
    std::optional<int> find(const std::vector<HeldSymbol>& held,
                            int next,
                            int verified_until,
                            double error_power) const;

private:
    StoreView d_view;
    bool d_whitens;
    Matrix d_filters; // a ring
    std::vector<double> d_window_starts;
    std::int64_t d_kept = 0;
};

} // namespace gr::smccm
