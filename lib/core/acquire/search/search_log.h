// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/acquire/block_fit.h"
#include "search.h"

namespace gr::smccm {

/// The best that one code's searches have seen, to tell the user why there was no lock.
struct SearchLog
{
    /// Of a cell that passed the threshold, and was examined.
    struct Candidate
    {
        Cell cell;
        bool matches_code;
        double error_power;
        std::vector<Sample> symbols;
    };

    /// Noise brings an onset look nearer to its threshold, so one of those counts only if it
    /// passes.
    void add(const Look& look, SearchMap seen)
    {
        const float least = std::max(map.best(), look.new_symbols > 0 ? 1.0F : 0.0F);
        if (seen.best() > least) {
            map = std::move(seen);
        }
    }

    /// Symbols of the wanted code come before cleaner ones of another.
    void add(const Cell& cell, const Start& start)
    {
        const bool matches = start.identity.matches_code;
        if (!start.usable ||
            (candidate && std::pair(!matches, start.error_power) >=
                              std::pair(!candidate->matches_code, candidate->error_power))) {
            return;
        }
        candidate = {cell, matches, start.error_power, {}};
        for (int i = 0; i < length_of(start.outputs); ++i) {
            candidate->symbols.emplace_back(start.outputs[i] *
                                            std::polar(1.0, -start.carrier.phase_rad(i)));
        }
    }

    SearchMap map;
    std::optional<Candidate> candidate;
};

} // namespace gr::smccm
