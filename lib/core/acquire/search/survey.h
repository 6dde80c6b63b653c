// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "change_detector.h"
#include "search.h"

#include <mutex>

namespace gr::smccm {

/// All that searching takes from the samples before it needs a code. Codes of one length share
/// one, from any thread, and the first to ask for something does the work.
class Survey
{
public:
    Survey(const StoreView& view, const BlockGrid& grid, bool whitens)
        : d_view(view), d_grid(grid), d_changes(view, grid, whitens)
    {
    }

    const StoreView& view() const { return d_view; }
    const BlockGrid& grid() const { return d_grid; }

    /// As ChangeDetector's.
    bool rises(std::int64_t last, int blocks, std::int64_t oldest)
    {
        const std::lock_guard guard(d_mutex);
        return d_changes.rises(last, blocks, oldest);
    }

    /// Valid until release_before().
    const Measurement& measure(const Search& search, const Look& look)
    {
        const std::lock_guard guard(d_mutex);
        for (const auto& [made_for, measured] : d_measurements) {
            if (made_for == look) {
                return *measured;
            }
        }
        return *d_measurements.emplace_back(look, search.measure(d_view, look)).second;
    }

    /// For when no code is at work. Codes that want the same look want it at the same time.
    void release_before(double chip)
    {
        d_measurements.clear();
        d_changes.release_before(static_cast<std::int64_t>(std::floor(d_grid.block_at(chip))));
    }

private:
    StoreView d_view;
    BlockGrid d_grid;
    std::mutex d_mutex;
    ChangeDetector d_changes;
    std::vector<std::pair<Look, std::unique_ptr<Measurement>>> d_measurements;
};

} // namespace gr::smccm
