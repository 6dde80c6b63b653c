// SPDX-License-Identifier: GPL-3.0-or-later
#include "link.h"

#include "core/settings/algorithms.h"

#include <algorithm>

namespace gr::smccm {
namespace {

/// The first attempts of a search overlap, to lock sooner; a long search saves that work.
constexpr std::uint64_t overlapping_attempts = 4;

/// With known timing above one sample a chip, the first window opens this early, for the pulse's
/// leading edge, if there are paths to spare.
constexpr double known_lead_chips = 1;
constexpr int fewest_paths_to_lead = 3;

/// A symbol that the start of the input cuts by more than this would be a weak one, and is left
/// out.
constexpr double cut_symbol_share = 1.0 / 16;

} // namespace

Link::Link(const FrontEnd& front_end, const Code& code, const ReceiverSettings& settings)
    : d_front_end(front_end),
      d_settings(settings),
      d_controller(code,
                   with_radio_defaults(settings.despreader, code, settings.samples_per_chip),
                   timing_known() ? Controller::Timing::known : Controller::Timing::searched),
      d_acquisition(front_end.store(),
                    d_controller.loop().space(),
                    d_controller.strategy(),
                    d_controller.loop().recipe().start_symbols,
                    settings),
      d_synchronizer(front_end.store(), d_controller, timing_fixed()),
      d_hindsight(front_end.store(), d_controller, d_possible_gaps),
      d_log(d_controller.loop().constellation())
{
    if (settings.start_sample) {
        const double lead_chips =
            timing_fixed() || layout().paths < fewest_paths_to_lead ? 0 : known_lead_chips;
        d_synchronizer.move_to({std::round(front_end.chip_at(*settings.start_sample)) - lead_chips},
                               lead_chips);
    } else {
        d_synchronizer.move_to({-1.0 * layout().paths}, 0);
    }
    if (d_controller.starts_blindly()) {
        d_scan = Scan{d_synchronizer.window_start()};
    }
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
    // A search waits for one attempt's symbols, and may replay those of the attempt before.
    const WindowLayout layout(code, settings.paths);
    const CodeStrategy strategy = strategy_for(layout);
    const int attempt_symbols =
        strategy.starts_per_search * recipe_for(settings, strategy).start_symbols;
    return layout.chips_for(
               2L * (attempt_symbols + strategy.step_symbols + Hindsight::most_symbols(strategy))) +
           3L * Acquisition::reach_chips(layout);
}

void Link::advance()
{
    while (d_scan ? search(*d_scan) : track()) {
    }
    drop_gaps_before(horizon());
}

double Link::horizon() const
{
    const double start = d_scan && !timing_known()
                             ? d_scan->start - 1.0 * d_acquisition.symbols() * period()
                             : std::min(d_synchronizer.window_start(), d_hindsight.oldest_chip());
    return start - Acquisition::reach_chips(layout());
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

void Link::drop_gaps_before(double chip)
{
    for (std::deque<double>* gaps : {&d_gaps, &d_possible_gaps}) {
        while (!gaps->empty() && gaps->front() < chip) {
            gaps->pop_front();
        }
    }
}

/// Once the input has ended: the symbols from this window on whose last chip it holds.
int Link::symbols_left_from(double start) const
{
    const double end = d_front_end.chip_at(static_cast<double>(d_front_end.samples_taken()) + 0.25);
    return static_cast<int>(
        std::max(0.0, (end + 0.5 - start - d_synchronizer.lead_chips()) / period()));
}

/// One attempt. False if it must wait for more input.
bool Link::search(Scan& scan)
{
    int symbols = d_acquisition.symbols();
    if (d_front_end.finished()) {
        symbols = std::min(symbols, symbols_left_from(scan.start));
    } else if (scan.start + 1.0 * symbols * period() + 2 * Acquisition::reach_chips(layout()) >
               d_front_end.store().available_until()) {
        return false;
    }
    if (symbols < d_acquisition.fewest_symbols()) {
        if (timing_known()) {
            d_scan.reset(); // the last symbols are still due
        }
        return timing_known();
    }
    // Given timing holds until the first lock or gap.
    const bool at_given_timing =
        timing_known() && d_log.locks() == 0 && scan.start < d_given_timing_until;
    const int span_chips = !at_given_timing ? period() - 1 : timing_fixed() ? 0 : 1;
    if (auto lock = d_acquisition.attempt(scan.start, span_chips, symbols)) {
        d_next_scan_start =
            scan.start + d_controller.loop().recipe().start_symbols * period() / 2.0;
        begin(*lock, at_given_timing);
        return true;
    }
    const int hop = ++scan.failed_attempts <= overlapping_attempts
                        ? d_controller.loop().recipe().start_symbols
                        : d_acquisition.symbols();
    scan.start += 1.0 * hop * period();
    if (timing_known()) {
        despread_until(scan.start - 1.0 * d_acquisition.symbols() * period());
    }
    return true;
}

/// Goes back to where the signal began, and tracks from there.
void Link::begin(Lock lock, bool at_given_timing)
{
    double earliest = d_synchronizer.window_start() - period() / 2.0;
    if (!timing_known()) {
        earliest = std::max(earliest, -layout().paths - cut_symbol_share * period());
    }
    d_acquisition.find_beginning(lock, earliest);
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
    d_scan.reset();
    d_hindsight.start(lock.start.error_power);
    report(true, d_synchronizer.symbol_start());
}

/// One step of symbols. False if it must wait for more input.
bool Link::track()
{
    int symbols = d_controller.strategy().step_symbols;
    if (d_front_end.finished()) {
        symbols = std::min(symbols, symbols_left_from(d_synchronizer.window_start()));
    } else if (!d_synchronizer.step_is_available()) {
        return false;
    }
    if (symbols == 0) {
        release(true);
        return d_scan.has_value();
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
            return !d_scan;
        }
        for (const FirstPass& done : d_hindsight.decoded()) {
            report(true, done.first_chip);
            put_out(done.symbol, done.first_chip);
        }
    }
}

void Link::give_up_from(double chip)
{
    std::optional<FirstPass> first_lost;
    for (const FirstPass& held : d_hindsight.give_up()) {
        if (held.first_chip >= chip && !first_lost) {
            first_lost = held;
            d_controller.give_up_lock();
            report(false, held.first_chip);
        }
        if (!first_lost || timing_known()) {
            put_out(held.symbol, held.first_chip);
        }
    }
    if (!first_lost) {
        d_controller.give_up_lock();
        report(false, d_synchronizer.symbol_start());
    }
    if (!timing_known()) {
        if (first_lost) {
            d_synchronizer.move_to(first_lost->window, d_synchronizer.lead_chips());
        }
        search_again();
    }
}

void Link::search_again()
{
    if (d_scan || !d_controller.starts_blindly() || !release(true)) {
        return;
    }
    d_controller.give_up_lock();
    report(false, d_synchronizer.symbol_start());
    d_log.restart_wait();
    d_scan = Scan{std::max(d_synchronizer.window_start(), d_next_scan_start)};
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
    for (const FirstPass& passed :
         d_synchronizer.despread(symbols, d_log.locked() && d_controller.locked())) {
        if (reviewed) {
            d_hindsight.hold(passed);
        } else {
            put_out(passed.symbol, passed.first_chip);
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

void Link::put_out(const Sample& symbol, double first_chip)
{
    d_output.symbols.push_back(symbol);
    d_output.first_samples.push_back(d_front_end.sample_at(first_chip));
    d_log.count(symbol);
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
