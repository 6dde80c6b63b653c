// SPDX-License-Identifier: GPL-3.0-or-later
#include "link.h"

#include <algorithm>

namespace gr::smccm {
namespace {

constexpr int symbols_per_report = 256;
constexpr std::uint64_t overlapping_attempts = 4;

/// With known timing above one sample a chip, the first window opens this early, for the pulse's
/// leading edge.
constexpr double known_lead_chips = 1;

int reading_symbols(const Recipe& recipe, int step_symbols)
{
    const int wanted = recipe.long_code ? 32 : std::max(recipe.start_symbols, 128);
    return (wanted + step_symbols - 1) / step_symbols * step_symbols;
}

} // namespace

Link::Link(const FrontEnd& front_end, const Code& code, const ReceiverSettings& settings)
    : d_front_end(front_end),
      d_oversampled(settings.samples_per_chip > 1),
      d_loop(code, with_radio_defaults(settings.despreader, length_of(code))),
      d_acquisition(front_end, d_loop, settings),
      d_step_symbols(d_loop.recipe().long_code ? 8 : 16),
      d_clock(d_loop.space(),
              d_loop.recipe().long_code,
              reading_symbols(d_loop.recipe(), d_step_symbols)),
      d_timing_known(settings.start_sample.has_value()),
      d_timing_fixed(d_timing_known && settings.samples_per_chip == 1),
      d_searching(d_loop.recipe().start_symbols > 0),
      d_chips(static_cast<std::size_t>(d_step_symbols) * period() + d_loop.space().paths() - 1),
      d_late_chips(d_chips.size())
{
    if (d_timing_known) {
        d_lead_chips = d_timing_fixed || d_loop.space().paths() < 3 ? 0 : known_lead_chips;
        d_run.start = std::round(front_end.chip_at(*settings.start_sample)) - d_lead_chips;
    } else {
        d_loop.leave_starts_to_caller();
        d_run.start = -d_loop.space().paths();
    }
    d_search_start = d_run.start;
    d_clock.start();
}

/// Radios' clocks drift, which moves every null, and next to the front end updates are cheap.
DespreaderSettings Link::with_radio_defaults(DespreaderSettings settings, int code_chips) const
{
    if (d_oversampled && !settings.update_rate && !recipe_for(settings, code_chips).long_code) {
        settings.update_rate = 0.5;
    }
    return settings;
}

void Link::configure(const DespreaderSettings& settings)
{
    d_loop.configure(with_radio_defaults(settings, period()));
}

int Link::margin_chips(const Code& code, int paths)
{
    return 4 * (length_of(code) + paths) + 32;
}

void Link::advance()
{
    while (d_searching ? search() : track()) {
    }
}

double Link::horizon() const
{
    const double start = d_searching && !d_timing_known
                             ? d_search_start - 1.0 * d_acquisition.symbols() * period()
                             : d_run.start;
    return start - d_acquisition.reach_chips();
}

/// Once the input has ended: the symbols from this window on whose last chip it holds.
int Link::symbols_left_from(double start) const
{
    const double end = d_front_end.chip_at(static_cast<double>(d_front_end.samples_taken()) + 0.25);
    return static_cast<int>(std::max(0.0, (end + 0.5 - start - d_lead_chips) / period()));
}

/// One attempt. False if it must wait for more input.
bool Link::search()
{
    int symbols = d_acquisition.symbols();
    if (d_front_end.finished()) {
        symbols = std::min(symbols, symbols_left_from(d_search_start));
    } else if (d_search_start + 1.0 * symbols * period() + 2 * d_acquisition.reach_chips() >
               d_front_end.available_until()) {
        return false;
    }
    if (symbols < d_acquisition.fewest_symbols()) {
        d_searching = !d_timing_known;
        return d_timing_known;
    }
    // Known timing holds until a lock has been lost for good, as after lost samples.
    const bool at_given_timing = d_timing_known && d_locks == 0;
    const int span_chips = !at_given_timing ? period() - 1 : d_timing_fixed ? 0 : 1;
    if (auto lock = d_acquisition.attempt(d_search_start, span_chips, symbols)) {
        begin(*lock);
        return true;
    }
    // The first attempts overlap, to lock sooner; a long search saves that work.
    const int hop = ++d_failed_attempts <= overlapping_attempts ? d_loop.recipe().start_symbols
                                                                : d_acquisition.symbols();
    d_search_start += 1.0 * hop * period();
    if (d_timing_known) {
        despread_until(d_search_start - 1.0 * d_acquisition.symbols() * period());
    }
    return true;
}

void Link::begin(Lock lock)
{
    d_acquisition.find_beginning(lock, d_run.start - period() / 2.0);
    const PathVector& channel = lock.start.channel;
    Eigen::Index strongest_path = 0;
    channel.cwiseAbs2().maxCoeff(&strongest_path);
    if (!d_timing_known) {
        d_lead_chips = static_cast<double>(strongest_path);
    } else {
        despread_until(lock.run.start - period() / 2.0);
        d_lead_chips = d_locks == 0 ? d_run.start + d_lead_chips - lock.run.start
                                    : static_cast<double>(strongest_path);
    }
    d_run = lock.run;
    d_loop.adopt(lock.start);
    d_clock.start();
    while (!d_gaps.empty() && d_gaps.front() < d_run.start + d_lead_chips + period() / 2.0) {
        d_gaps.pop_front();
    }
    d_searching = false;
    follow_lock();
}

/// One step of symbols. False if it must wait for more input.
bool Link::track()
{
    int symbols = d_step_symbols;
    if (d_front_end.finished()) {
        symbols = std::min(symbols, symbols_left_from(d_run.start));
    } else if (d_run.start + 1.01 * length_of(d_chips) + period() > d_front_end.available_until()) {
        return false;
    }
    if (symbols == 0) {
        return false;
    }
    const double to_gap =
        d_gaps.empty() ? INFINITY : (d_gaps.front() - d_run.start - d_lead_chips) / period() + 0.5;
    const bool at_gap = to_gap < symbols;
    despread(at_gap ? static_cast<int>(std::max(0.0, to_gap)) : symbols);
    if (at_gap) {
        d_gaps.pop_front();
        search_again();
        return true;
    }
    follow_lock();
    // With known timing the despreader first gets the chance to recover, which keeps its phase.
    if (!d_locked && (!d_timing_known || d_unlocked_symbols > 2 * d_acquisition.symbols())) {
        search_again();
    }
    return true;
}

void Link::search_again()
{
    if (d_searching || d_loop.recipe().start_symbols == 0) {
        return;
    }
    d_loop.unlock();
    follow_lock();
    d_searching = true;
    d_search_start = d_run.start;
    d_unlocked_symbols = 0;
    d_failed_attempts = 0;
}

void Link::despread(int symbols)
{
    if (symbols == 0) {
        return;
    }
    const int chips = symbols * period();
    const int with_overhang = chips + d_loop.space().paths() - 1;
    d_run.spacing = d_clock.spacing();
    d_front_end.read(d_run, with_overhang, d_chips.data());
    const std::size_t first = d_output.symbols.size();
    d_output.symbols.resize(first + symbols);
    const Complex carrier = std::conj(d_loop.gain()) / std::abs(d_loop.gain());
    d_loop.process(d_chips.data(), symbols, {&d_output.symbols[first]}, nullptr);
    for (int i = 0; i < symbols; ++i) {
        d_output.first_samples.push_back(
            d_front_end.sample_at(d_run.start + d_lead_chips + i * period() * d_run.spacing));
    }

    if (d_locked && !d_timing_fixed && d_clock.listening()) {
        ChipRun late = d_run;
        late.start += 0.5;
        d_front_end.read(late, with_overhang, d_late_chips.data());
        for (std::size_t i = 0; i < static_cast<std::size_t>(symbols); ++i) {
            const Complex decision = d_loop.constellation().nearest(d_output.symbols[first + i]);
            d_clock.add(&d_chips[i * period()], &d_late_chips[i * period()], carrier * decision,
                        1 / power_of(d_loop.gain()));
        }
    } else if (!d_clock.listening()) {
        d_clock.skip(symbols);
    }

    d_run.start += chips * d_run.spacing;
    d_run.phase_rad = std::remainder(d_run.phase_rad + chips * d_run.step_rad, two_pi);
    d_symbols += symbols;
    d_unlocked_symbols = d_locked ? 0 : d_unlocked_symbols + symbols;
    if (d_locked) {
        // The carrier is best removed chip by chip, where the code constraint expects none.
        const double rotation_rad = d_loop.rotation_rad() / 8;
        d_loop.hand_over_rotation(rotation_rad);
        d_run.step_rad += rotation_rad / period();
        d_locked_symbols += symbols;
        d_locked_error += symbols * d_loop.error_power();
    }
}

/// Puts out the symbols whose windows open before `start`, without a lock.
void Link::despread_until(double start)
{
    while (d_run.start < start) {
        despread(std::min(d_step_symbols,
                          static_cast<int>(std::ceil((start - d_run.start) / period()))));
    }
}

void Link::follow_lock()
{
    if (d_loop.locked() != d_locked) {
        d_locked = d_loop.locked();
        d_locks += d_locked ? 1 : 0;
        report(d_locked ? EventKind::lock : EventKind::unlock);
    } else if (d_locked && d_symbols >= d_next_report) {
        report(EventKind::status);
    }
}

void Link::report(EventKind kind)
{
    d_output.events.push_back(
        {kind, d_symbols, d_front_end.sample_at(d_run.start + d_lead_chips), status()});
    d_next_report = d_symbols + symbols_per_report;
}

ReceiverStatus Link::status() const
{
    const DespreaderStatus despreader = d_loop.status();
    ReceiverStatus status;
    status.symbols = d_symbols;
    status.updates = despreader.updates;
    status.locks = d_locks;
    status.invalid_samples = d_front_end.invalid_samples();
    status.locked = d_locked;
    status.long_code_path = d_loop.recipe().long_code;
    status.sinr_db = despreader.sinr_db;
    if (d_locked_symbols > 0) {
        status.mean_sinr_db = sinr_db_from(d_locked_error / d_locked_symbols);
    }
    status.update_rate = despreader.update_rate;
    status.carrier_cycles_per_symbol =
        (d_run.step_rad * period() / two_pi + despreader.carrier_cycles_per_symbol) /
        d_clock.period();
    status.clock_ppm = 1e6 * (1 / d_clock.period() - 1);
    status.channel.resize(d_loop.space().paths());
    d_loop.write_channel(status.channel.data());
    return status;
}

} // namespace gr::smccm
