// SPDX-License-Identifier: GPL-3.0-or-later
#include "link.h"

#include "core/settings/algorithms.h"

#include <algorithm>

namespace gr::smccm {
namespace {

/// With known timing above one sample a chip, the first window opens this early, for the pulse's
/// leading edge, if there are paths to spare.
constexpr double known_lead_chips = 1;
constexpr int fewest_paths_to_lead = 3;

/// A symbol that an end of the input cuts by more than this would be a weak one, and is left
/// out.
constexpr double cut_symbol_share = 1.0 / 16;

} // namespace

Link::Link(const Feed& feed, Surveys& surveys, const Code& code, const ReceiverSettings& settings)
    : d_feed(feed),
      d_front_end(feed.front_end),
      d_settings(settings),
      d_controller(code,
                   with_radio_defaults(settings.despreader, code, settings.samples_per_chip),
                   timing_known() ? Controller::Timing::known : Controller::Timing::searched),
      d_shared_survey(
          surveys
              .try_emplace(
                  period(), StoreView{&feed.store}, search_grid(), d_controller.strategy().whitens)
              .first->second),
      d_searcher(d_controller.loop().space(), d_controller.strategy(), search_grid(), settings),
      d_own_past(feed.view(),
                 layout(),
                 d_controller.loop().constellation(),
                 d_controller.strategy().whitens
                     ? ChangeDetector::history_blocks * search_grid().block_symbols
                     : 0),
      d_synchronizer(feed.view(), d_controller, timing_fixed()),
      d_hindsight(feed.view(), d_controller, d_possible_gaps),
      d_log(d_controller.loop().constellation())
{
    d_synchronizer.move_to({search_grid().first_chip}, given_lead_chips());
    d_searching = d_controller.starts_blindly();
    d_searcher.start(d_synchronizer.window_start(), false);
}

double Link::given_lead_chips() const
{
    return !timing_known() || timing_fixed() || layout().paths < fewest_paths_to_lead
               ? 0
               : known_lead_chips;
}

/// It begins at the first window.
BlockGrid Link::search_grid() const
{
    const double first_chip =
        d_settings.start_sample
            ? std::round(d_front_end.chip_at(*d_settings.start_sample)) - given_lead_chips()
            : -layout().paths;
    return Searcher::grid_for(first_chip, layout(), d_controller.strategy(),
                              d_controller.loop().recipe().start_symbols);
}

void Link::configure(const DespreaderSettings& settings)
{
    d_controller.configure(with_radio_defaults(settings, d_controller.loop().space().code(),
                                               d_settings.samples_per_chip));
}

int Link::margin_chips(const WindowLayout& layout)
{
    return 4 * (layout.period_chips + layout.paths) + 32;
}

std::int64_t Link::history_chips(const Code& code, const DespreaderSettings& settings)
{
    const WindowLayout layout(code, settings.paths);
    const CodeStrategy strategy = strategy_for(layout);
    const BlockGrid grid =
        Searcher::grid_for(0, layout, strategy, recipe_for(settings, strategy).start_symbols);
    return Searcher::history_chips(grid) +
           layout.chips_for(2L * (strategy.step_symbols + Hindsight::most_symbols(strategy))) +
           3L * Acquisition::reach_chips(layout);
}

void Link::advance()
{
    while (d_searching ? search() : track()) {
    }
    if (!d_searching) {
        d_searcher.follow(std::min(d_synchronizer.window_start(), d_hindsight.oldest_chip()));
    }
    if (d_own_survey) {
        d_own_survey->release_before(horizon());
    }
    drop_gaps_before(horizon());
}

double Link::horizon() const
{
    double chip = d_searcher.floor_chip();
    if (!d_searching || timing_known()) {
        chip = std::min({chip, d_synchronizer.window_start(), d_hindsight.oldest_chip()});
    }
    return chip - Acquisition::reach_chips(layout());
}

void Link::mark_gap(double chip, bool certain)
{
    if (certain && chip > d_synchronizer.symbol_start()) {
        d_given_timing_until = std::min(d_given_timing_until, chip);
    }
    std::deque<double>& gaps = certain ? d_gaps : d_possible_gaps;
    if (chip >= horizon() && (gaps.empty() || chip > gaps.back())) {
        gaps.push_back(chip);
    }
}

void Link::mark_tuning(double chip)
{
    if (d_searching) {
        d_searcher.start(chip, false);
    }
}

void Link::drop_gaps_before(double chip)
{
    for (std::deque<double>* gaps : {&d_gaps, &d_possible_gaps}) {
        while (!gaps->empty() && gaps->front() < chip) {
            gaps->pop_front();
        }
    }
}

/// Once the input has ended: the symbols from this window on whose last chip it holds.
std::int64_t Link::symbols_left_from(double start) const
{
    const double end = d_front_end.chip_at(static_cast<double>(d_front_end.samples_taken()) + 0.25);
    // An echo that is stronger than the first path sets the symbol's time, and ends later.
    const double spare_chips =
        timing_known() ? 0.5 : 0.5 + std::max(cut_symbol_share * period(), layout().paths / 2.0);
    const double lead_chips = d_searching ? given_lead_chips() : d_synchronizer.lead_chips();
    return static_cast<std::int64_t>(
        std::max(0.0, (end + spare_chips - start - lead_chips) / period()));
}

Searcher::Supply Link::supply() const
{
    const double first_chip = d_shared_survey.grid().first_chip;
    if (d_feed.has_ended) {
        return {symbols_left_from(first_chip), true};
    }
    const double end = d_feed.store.available_until() - 2 * Acquisition::reach_chips(layout());
    return {static_cast<std::int64_t>(std::floor((end - first_chip) / period())), false};
}

Survey& Link::survey()
{
    const double floor_chip = d_searcher.floor_chip();
    const std::int64_t floor_sample = std::llround(d_feed.store.samples_per_chip() * floor_chip);
    const bool lacks_own = d_feed.own != nullptr &&
                           (timing_known() || d_doubted_until > floor_chip) &&
                           d_feed.own->reaches(floor_sample, INT64_MAX);
    if (!lacks_own && !d_own_past.reaches(floor_sample, INT64_MAX)) {
        d_own_survey.reset();
    } else if (!d_own_survey) {
        d_own_survey.emplace(StoreView{&d_feed.store, d_feed.own, &d_own_past}, search_grid(),
                             d_controller.strategy().whitens);
    }
    return d_own_survey ? *d_own_survey : d_shared_survey;
}

/// One block of the search. False if it must wait for more input.
bool Link::search()
{
    if (!d_searcher.can_step(supply())) {
        d_searching = !(timing_known() && d_searcher.is_done()); // the last symbols are still due
        return !d_searching;
    }
    // Given timing holds until the first lock or gap.
    const bool at_given_timing =
        timing_known() && d_log.locks() == 0 && d_searcher.position_chip() < d_given_timing_until;
    const int span_chips = !at_given_timing ? period() - 1 : timing_fixed() ? 0 : 1;
    double earliest = d_synchronizer.window_start() - period() / 2.0;
    if (!timing_known()) {
        earliest = std::max(earliest, -layout().paths - cut_symbol_share * period());
        const LeadResult result =
            d_feed.own != nullptr ? follow_lead(*d_feed.own, earliest) : LeadResult::none;
        if (result != LeadResult::none) {
            return result == LeadResult::locked;
        }
    }
    d_searcher.set_earliest(earliest);
    if (auto lock = d_searcher.step(survey(), supply(), span_chips)) {
        begin(*lock, at_given_timing);
    } else if (timing_known()) {
        despread_until(d_searcher.position_chip() - d_searcher.reach_back_chips());
    }
    return true;
}

/// Locks on what a canceller has heard on this code, once the search has come that far. If that
/// fails, the search goes on as it would without the canceller.
Link::LeadResult Link::follow_lead(const RebuiltSignal& own, double earliest)
{
    const CodeStrategy& strategy = d_controller.strategy();
    const BlockGrid& grid = d_shared_survey.grid();
    const double floor_chip = d_searcher.floor_chip();
    earliest = std::max(earliest, floor_chip - period() / 2.0);
    const double end_chip = grid.first_chip + static_cast<double>(supply().symbols) * period();
    const auto lead =
        own.lead(std::max(earliest, d_leads_from),
                 d_searcher.position_chip() + grid.block_symbols * period(), end_chip + period(),
                 layout().paths,
                 std::min(strategy.start_symbols, d_controller.loop().recipe().start_symbols));
    if (!lead) {
        return LeadResult::none;
    }
    if (lead->may_grow && !d_feed.has_ended) {
        return LeadResult::waiting;
    }
    const int symbols = length_of(lead->decisions);
    const double start = lead->run.start;
    std::optional<Lock> lock;
    if (symbols >= strategy.fewest_burst_symbols) {
        const int wanted = strategy.whitens ? 2 * (strategy.start_symbols - symbols) : 0;
        const int silent = own.silent_windows_before(
            start, std::min(wanted, static_cast<int>((start - floor_chip) / period()) - 1));
        lock = d_searcher.acquisition().confirm(d_feed.view(), lead->run, lead->decisions,
                                                lead->signal_power, silent);
        d_doubted_until = lock ? d_doubted_until : start + 1.0 * symbols * period();
    }
    // Even after a lock, since one that fails at once would be found for ever.
    d_leads_from =
        start +
        (lock ? strategy.fewest_burst_symbols / 2.0 : std::max(symbols, 1) - 0.5) * period();
    if (!lock) {
        return LeadResult::none;
    }
    d_searcher.acquisition().find_beginning(
        d_feed.view(), *lock, std::max(earliest, start - 1.0 * grid.block_symbols * period()));
    begin(*lock, false);
    if (lead->is_still && strategy.whitens) { // readings are dear, and most bursts over by then
        d_synchronizer.rest_clock(2 * symbols);
    }
    return LeadResult::locked;
}

void Link::begin(const Lock& lock, bool at_given_timing)
{
    Eigen::Index strongest_path = 0;
    lock.start.channel.cwiseAbs2().maxCoeff(&strongest_path);
    auto lead_chips = static_cast<double>(strongest_path);
    if (timing_known()) {
        despread_until(lock.run.start - period() / 2.0);
        if (at_given_timing) {
            lead_chips = d_synchronizer.symbol_start() - lock.run.start;
        }
    }
    d_synchronizer.move_to(lock.run, lead_chips);
    d_controller.adopt(lock.start);
    drop_gaps_before(d_synchronizer.symbol_start() + period() / 2.0);
    d_searching = false;
    d_hindsight.start(lock.start.error_power, lock.start.statistics.windows);
    report(true, d_synchronizer.symbol_start());
}

/// One step of symbols. False if it must wait for more input.
bool Link::track()
{
    int symbols = d_controller.strategy().step_symbols;
    if (d_feed.has_ended) {
        symbols = static_cast<int>(
            std::min<std::int64_t>(symbols, symbols_left_from(d_synchronizer.window_start())));
    } else if (!d_synchronizer.step_is_available()) {
        return false;
    }
    if (symbols == 0) {
        release(true);
        return d_searching;
    }
    const double symbols_to_gap =
        d_gaps.empty() ? INFINITY
                       : (d_gaps.front() - d_synchronizer.symbol_start()) / period() + 0.5;
    if (symbols_to_gap < symbols) {
        despread(static_cast<int>(std::max(0.0, symbols_to_gap)));
        d_gaps.pop_front();
        search_again();
        return true;
    }
    despread(symbols);
    if (!release(false)) {
        return true;
    }
    if (d_hindsight.empty()) {
        if (d_controller.locked() && !d_log.locked()) { // by a start of its own
            d_hindsight.start(d_controller.error_power());
        }
        report(d_controller.locked(), d_synchronizer.symbol_start());
        if (d_controller.needs_search(d_log.symbols_without_lock())) {
            search_again();
        }
    }
    if (d_synchronizer.carrier_is_aliased() && d_log.locked()) {
        search_again();
    }
    return true;
}

/// Puts out what hindsight is done with, or with `ending` all that it holds. False if it found the
/// user gone, and a search has begun.
bool Link::release(bool ending)
{
    for (;;) {
        const Hindsight::Verdict verdict = d_hindsight.review(ending);
        if (verdict == Hindsight::Verdict::waiting) {
            return true;
        }
        if (verdict == Hindsight::Verdict::lost) {
            give_up_from(d_hindsight.onset_chip());
            return !d_searching;
        }
        for (const FirstPass& done : d_hindsight.decoded()) {
            report(true, done.first_chip);
            put_out(done);
        }
    }
}

void Link::give_up_from(double chip)
{
    const bool fell_silent = d_hindsight.fell_silent();
    // With known timing the filter may recover by itself, but not from silence.
    const bool searches = !timing_known() || fell_silent;
    std::optional<FirstPass> first_lost;
    for (const FirstPass& held : d_hindsight.give_up()) {
        if (held.first_chip >= chip && !first_lost) {
            first_lost = held;
            d_controller.give_up_lock();
            report(false, held.first_chip);
        }
        if (!first_lost || !searches) {
            put_out(held);
        }
    }
    if (!first_lost) {
        d_controller.give_up_lock();
        report(false, d_synchronizer.symbol_start());
    }
    if (searches) {
        if (first_lost) {
            d_synchronizer.move_to(first_lost->window, d_synchronizer.lead_chips());
        }
        search_again(fell_silent);
    }
}

void Link::search_again(bool continuous)
{
    if (d_searching || !d_controller.starts_blindly() || !release(true)) {
        return;
    }
    d_controller.give_up_lock();
    report(false, d_synchronizer.symbol_start());
    d_log.restart_wait();
    d_searching = true;
    d_searcher.start(d_synchronizer.window_start(), continuous);
    // What a canceller has subtracted is not in the search's background.
    const std::int64_t last_sample = std::llround(d_feed.store.samples_per_chip() *
                                                  (d_synchronizer.window_start() - 4.0 * period()));
    const bool was_cancelled = d_feed.own != nullptr && !timing_known() &&
                               d_feed.own->reaches(last_sample, last_sample + 1);
    d_own_past.rebuild(continuous && !was_cancelled ? d_searcher.floor_chip() : HUGE_VAL);
    d_own_survey.reset();
    if (continuous && was_cancelled) {
        d_searcher.skip_next_look();
    }
}

void Link::despread(int symbols)
{
    if (symbols == 0) {
        return;
    }
    const bool reviewed = d_log.locked() && d_hindsight.applies();
    if (!reviewed && !release(true)) {
        return;
    }
    if (reviewed) {
        d_hindsight.begin_step(d_synchronizer.window_start());
    }
    for (const FirstPass& passed :
         d_synchronizer.despread(symbols, d_log.locked() && d_controller.locked())) {
        if (reviewed) {
            d_hindsight.hold(passed);
        } else {
            put_out(passed);
        }
    }
}

/// Puts out the symbols whose windows open before `start`, without a lock.
void Link::despread_until(double start)
{
    while (d_synchronizer.window_start() < start) {
        const double symbols = std::ceil((start - d_synchronizer.window_start()) / period());
        despread(std::min(d_controller.strategy().step_symbols, static_cast<int>(symbols)));
    }
}

void Link::put_out(const FirstPass& decoded)
{
    d_output.symbols.push_back(decoded.symbol);
    d_output.first_samples.push_back(d_front_end.sample_at(decoded.first_chip));
    d_log.count(decoded.symbol);
    if (d_log.locked()) {
        d_own_past.add(decoded);
    }
}

void Link::report(bool locked, double next_chip)
{
    if (const auto kind = d_log.follow(locked, d_controller.error_power())) {
        d_output.events.push_back(
            {*kind, d_log.symbols(), d_front_end.sample_at(next_chip), status()});
    }
}

ReceiverStatus Link::status() const
{
    const DespreaderStatus despreader = d_controller.status();
    ReceiverStatus status;
    status.symbols = d_log.symbols();
    status.updates = despreader.updates;
    status.locks = d_log.locks();
    status.invalid_samples = d_front_end.invalid_samples();
    status.blanked_samples = d_front_end.blanked_samples();
    status.jammed_samples = d_front_end.jammed_samples();
    status.locked = d_log.locked();
    status.long_code_path = d_controller.strategy().is_long;
    status.sinr_db = d_log.locked() ? d_log.sinr_db() : despreader.sinr_db;
    status.mean_sinr_db = d_log.mean_sinr_db();
    status.update_rate = despreader.update_rate;
    status.carrier_cycles_per_symbol = d_synchronizer.carrier_cycles_per_symbol();
    status.clock_ppm = d_synchronizer.clock_ppm();
    status.channel.resize(layout().paths);
    d_controller.loop().write_channel(status.channel.data());
    return status;
}

} // namespace gr::smccm
