// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/acquire/work_budget.h"
#include "core/track/tracker.h"
#include "detector.h"
#include "map_history.h"
#include "verifier.h"

#include <mutex>

namespace gr::smccm {

/// The measurements of the input itself, which all codes that have subtracted nothing share, from
/// any thread. The first to ask for one does the work.
class MeasurementCache
{
public:
    std::shared_ptr<const Measurement>
    get(const Detector& detector, int period_chips, const StoreView& view, const Dwell& dwell);
    /// For when no code is at work. Codes that want the same dwell want it at the same time.
    void clear() { d_entries.clear(); }

private:
    std::mutex d_mutex;
    std::vector<std::tuple<int, Dwell, std::shared_ptr<const Measurement>>> d_entries;
};

/// The best that one code's searches have seen, to tell the user why there was no lock.
struct SearchLog
{
    SearchMap map;
    Finding finding;
};

/// Decides where and when the codes of one length are searched for in a residual, and which cells
/// are worth verifying, within a budget. What passes goes to the tracker.
class Scheduler
{
public:
    /// It keeps the references. `codes` are indices into the plans.
    Scheduler(const std::deque<Plan>& plans,
              const std::vector<int>& codes,
              const Residual& residual,
              Tracker& tracker,
              MeasurementCache& cache);

    /// Nothing from here on is like what came before. With a grid, symbols begin just after it, or
    /// whole periods later, until one is found.
    void restart(double chip, std::optional<double> grid_chip);

    /// Makes the dwells that the residual's frontier allows.
    void advance();

    /// Whether it has searched for a while, and found nothing.
    bool is_lost() const { return d_vain_dwells >= 2; }
    /// Null for another scheduler's code.
    const SearchLog* log(int code) const;

private:
    /// A lull has less than this share of the power beside it.
    static constexpr float lull_share = 0.01F;

    /// Chance seldom brings a cell up to this. A weaker one is doubtful.
    static constexpr float clear_strength = 1.3F;

    /// A cell that held no user. It is left alone for ever longer, unless it grows.
    struct Rejection
    {
        double chip;
        float strength;
        int failures;
        bool was_loud;
        double until_chip;
    };
    struct Search
    {
        int code;
        std::unique_ptr<Detector> detector;
        std::optional<double> grid_chip;
        std::vector<Rejection> rejections;
        SearchLog log;
        MapHistory history;
        float vain_cells = 0; ///< how many doubtful ones have lately held no user
    };
    struct Cell
    {
        Search* search;
        double chip; ///< in the middle of the dwell
        double cycles_per_symbol;
        double slide_chips;
        float strength;
        bool is_faint; ///< it showed only in the sum of several dwells
    };

    enum class Outcome : std::uint8_t
    {
        found,
        early,
        rejected,
        quiet
    };

    /// A code has so many candidates in a dwell. With more directions, more strangers resemble it.
    int most_peaks() const { return 2 + d_plan.antennas; }

    // scheduler.cc
    void plan_after(const Dwell& dwell);
    bool is_too_short(const Dwell& dwell) const;
    int hop_symbols(const Dwell& dwell) const;
    bool is_vacant(const Dwell& dwell) const;
    bool is_worth_its_price(const Dwell& dwell);
    float power_in(const Span& span) const;
    Dwell lull_in(const Dwell& dwell) const;
    bool search_with_lull(const Dwell& dwell);
    bool search(const Dwell& dwell);
    std::vector<Cell> scan(const Dwell& dwell);
    Span span_of(const Dwell& dwell) const;

    // scheduler_cells.cc
    void add_peaks(Search& search,
                   const SearchMap& map,
                   const Dwell& dwell,
                   bool is_faint,
                   std::vector<Cell>& cells) const;
    Outcome examine(const Cell& cell, const Dwell& dwell);
    void reject(const Cell& cell, const Dwell& dwell, bool was_loud);
    bool is_same_timing(double chip, double other, double within_chips) const;
    bool search_synchronous(const Dwell& dwell, const std::vector<Cell>& cells);

    const Plan& d_plan;
    const std::deque<Plan>& d_plans;
    const Residual& d_residual;
    Tracker& d_tracker;
    MeasurementCache& d_cache;
    std::vector<Search> d_searches;
    WorkBudget d_budget;

    double d_first_chip = 0;
    double d_next_chip = 0; // of the next dwell
    double d_earned_until = 0;
    double d_routine_chip = 0; // when a dear dwell is next due
    int d_routine_dwells = 0;
    float d_last_power = 0;
    int d_vain_dwells = 0;
    int d_dwell_symbols;
    int d_strong_rank = 0; // in the last dwell
};

} // namespace gr::smccm
