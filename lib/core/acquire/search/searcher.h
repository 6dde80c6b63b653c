// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "inspector.h"

namespace gr::smccm {

/// Walks one code through the stream, block by block, and decides where to look: at once where
/// something has arrived, a little later for what is too faint to show so soon, and otherwise only
/// now and then. docs/radio-receiver.md gives the budget that all of it comes from.
class Searcher
{
public:
    /// It keeps the references.
    Searcher(const CodeSpace& space,
             const CodeStrategy& strategy,
             const BlockGrid& grid,
             const ReceiverSettings& settings);

    static BlockGrid grid_for(double first_chip,
                              const WindowLayout& layout,
                              const CodeStrategy& strategy,
                              int start_symbols);

    /// The most that it holds on to, from its horizon to the newest chip that it waits for.
    static std::int64_t history_chips(const BlockGrid& grid);

    /// Searches from this window on. `continuous` says that what came before it is a fair sample of
    /// the other users, which it is not if samples may have been lost.
    void start(double chip, bool continuous);

    /// After start(), if nobody can have been hidden by the lock that has ended.
    void skip_next_look();

    /// How much of the stream there is.
    struct Supply
    {
        int64_t symbols; ///< on the grid
        bool ended;
    };

    /// Whether step() would do anything.
    bool can_step(const Supply& supply) const;

    /// Takes the next block, with windows opening up to `span_chips` after the grid's.
    std::optional<Lock> step(Survey& survey, const Supply& supply, int span_chips);

    /// Nothing is left to search in a stream that has ended.
    bool is_done() const { return d_phase == Phase::done; }
    /// Whether it has searched for a while, and found nothing.
    bool is_lost() const { return d_block > d_first_block + look_blocks + hop_blocks; }

    /// While there is a lock: a new search will start no earlier than this.
    void follow(double chip);

    /// The next block's, and the earliest that it can still read or begin a lock at.
    double position_chip() const { return d_grid.chip_of(d_block); }
    double floor_chip() const { return d_floor_chip; }
    /// How far back from its position a steady look finds a beginning.
    double reach_back_chips() const { return d_grid.chip_of(2L * look_blocks) - d_grid.chip_of(0); }
    const Acquisition& acquisition() const { return d_inspector.acquisition(); }
    const SearchLog& log() const { return d_inspector.log(); }

    /// No lock will begin before this.
    void set_earliest(double chip) { d_earliest_chip = chip; }

private:
    static constexpr int look_blocks = ChangeDetector::background_blocks;
    static constexpr int hop_blocks = look_blocks / 2;
    /// An onset look is examined with so many more.
    static constexpr int later_blocks = 2;

    enum class Phase : std::uint8_t
    {
        opening, ///< with no background yet, a steady look comes first
        watching,
        closing, ///< the stream has ended, and its last symbols have had their onset look
        done
    };

    std::int64_t oldest_block() const;
    double budget_share() const;
    void earn_until(std::int64_t block);
    std::optional<Lock> open(Survey& survey, const Supply& supply, int span_chips);
    std::optional<Lock> watch(Survey& survey, const Supply& supply, int span_chips);
    std::optional<Lock> close(Survey& survey, const Supply& supply, int span_chips);
    std::optional<Lock> look_steadily(Survey& survey, std::int64_t end_symbol, int span_chips);
    std::optional<Lock>
    look_for_onset(Survey& survey, std::int64_t end_symbol, int later_symbols, int span_chips);
    Look look_until(std::int64_t end_symbol, int blocks, int span_chips) const;
    Inspector::Finding inspect(Survey& survey, const Look& look, int later_symbols);
    void expect_signal_from(std::int64_t block);
    void plan_steady_look(const Look& last, std::int64_t end_block);

    const CodeStrategy& d_strategy;
    const ReceiverSettings& d_settings;
    BlockGrid d_grid;
    WorkBudget d_budget;
    Inspector d_inspector;
    std::int64_t d_earned_until_block = 0;

    Phase d_phase = Phase::opening;
    std::int64_t d_first_block = 0;
    std::int64_t d_block = 0;
    std::int64_t d_steady_end_block = 0; // of the next steady look
    std::int64_t d_looked_until_block = 0;
    std::int64_t d_expected_until_block = 0;
    double d_planned_share = HUGE_VAL; // the least budget since looks were last brought forward
    int d_retries = 0;
    double d_floor_chip = -HUGE_VAL;
    double d_earliest_chip = -HUGE_VAL;
    double d_unheard_from_chip = -HUGE_VAL; // or a lock that fails at once would be found for ever
};

} // namespace gr::smccm
