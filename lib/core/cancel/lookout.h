// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/acquire/search/change_detector.h"
#include "crowd.h"
#include "scout.h"

namespace gr::smccm {

/// Finds the users that a residual still holds, strongest first, and adds them to the crowd. It
/// looks where the residual's power has risen, and now and then everywhere.
class Lookout
{
public:
    /// It keeps the references. A steady look covers `look_blocks`.
    Lookout(const std::vector<Code>& codes,
            const CodeStrategy& strategy,
            const ReceiverSettings& settings,
            const BlockGrid& grid,
            int look_blocks,
            const TrackContext& context,
            Crowd& crowd);

    /// When the residual has gained a block. Those from `first` up to `end` are open.
    void watch(std::int64_t first, std::int64_t end);
    /// When it has gained its last symbols, up to this chip.
    void finish(std::int64_t first, double end_chip);

private:
    struct Block
    {
        double power = 0;
        double early_power = 0; ///< of the symbols that are scanned
        double scanned_power = HUGE_VAL;
    };
    struct Candidate
    {
        int code;
        Cell cell;
    };

    Block& block(std::int64_t number) { return d_blocks[number % length_of(d_blocks)]; }
    /// An onset look scans only the start of its block, since whoever comes later is still too
    /// short.
    int scanned_symbols() const { return d_grid.block_symbols / 4; }
    void measure_powers(std::int64_t first, std::int64_t end);
    bool stands_out(std::int64_t number);
    bool look_for_onset(std::int64_t number, std::int64_t first, std::int64_t end);
    void look_steadily(double open_chip, double end_chip);
    bool find_steady_users(const Look& look);
    bool examine(std::vector<Candidate> candidates,
                 const Look& look,
                 const Crowd::Span& readable,
                 int most_failures);

    const CodeStrategy& d_strategy;
    const ReceiverSettings& d_settings;
    BlockGrid d_grid;
    int d_look_blocks;
    const TrackContext& d_context;
    StoreView d_view;
    Crowd& d_crowd;
    std::vector<std::unique_ptr<Scout>> d_scouts;
    WorkBudget d_budget;

    std::vector<Block> d_blocks; // a ring
    double d_floor_power = 0;
    std::int64_t d_end_block = 0;
    std::int64_t d_looked_at_block = 0;
    std::int64_t d_steady_due_block;
};

} // namespace gr::smccm
