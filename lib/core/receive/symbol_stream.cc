// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_stream.h"

#include "core/settings/algorithms.h"

namespace gr::smccm {
namespace {

/// A causal filter's window follows a track's clock over so many symbols.
constexpr double window_memory_symbols = 32;

/// With known timing above one sample a chip, a window opens a chip early, for the pulse's leading
/// edge, if there are paths to spare.
double lead_chips(const ReceiverSettings& settings)
{
    return settings.samples_per_chip > 1 && settings.despreader.paths >= 3 ? 1 : 0;
}

} // namespace

SymbolStream::SymbolStream(const Plan& plan, const FrontEnd& front_end)
    : d_plan(plan),
      d_settings(plan.settings),
      d_front_end(front_end),
      d_runs_alone(CausalFilter::runs_alone(d_settings.despreader)),
      d_fills(d_settings.start_sample || d_runs_alone),
      d_log(plan.constellation),
      d_meter(d_settings.despreader.paths, plan.samples_per_chip, plan.antennas),
      d_next_chip(d_fills ? std::round(front_end.chip_at(d_settings.start_sample.value_or(0)))
                          : -HUGE_VAL),
      d_window_chip(d_next_chip - lead_chips(d_settings))
{
}

CausalFilter& SymbolStream::causal()
{
    if (!d_causal) {
        d_causal.emplace(d_plan.code, d_settings.despreader);
        d_causal->controller().set_frozen(d_is_frozen);
    }
    return *d_causal;
}

void SymbolStream::configure()
{
    if (d_causal) {
        d_causal->controller().configure(with_radio_defaults(d_settings.despreader));
    }
}

void SymbolStream::set_frozen(bool frozen)
{
    d_is_frozen = frozen;
    if (d_causal) {
        d_causal->controller().set_frozen(frozen);
    }
}

void SymbolStream::fill_until(double chip)
{
    while (d_fills && !d_has_track && d_next_chip < chip) {
        const Controller& controller = causal().controller();
        const bool locked = controller.locked();
        const Sample symbol = causal().despread({&d_front_end.store()}, d_window_chip);
        d_window_chip += d_plan.period_chips;
        append(symbol, d_next_chip, locked, controller.error_power());
    }
}

/// Given timing is that of the first path, and holds until the clock has slid away from it.
double SymbolStream::time_of(double peak_chip) const
{
    const double spread_chips = std::max(d_settings.despreader.paths - 1, d_plan.echo_chips);
    return d_fills ? std::clamp(d_next_chip, peak_chip - spread_chips - 0.75, peak_chip + 0.75)
                   : std::max(peak_chip, d_next_chip - 0.9 * d_plan.period_chips);
}

void SymbolStream::begin(const Track& track, std::int64_t index)
{
    const double chip = track.chip_of(index);
    fill_until(chip - d_plan.period_chips / 2.0);
    if (d_fills && time_of(chip) != d_next_chip) {
        d_next_chip = chip;
    }
    if (d_causal && !d_runs_alone) {
        d_causal->controller().reset();
    }
    d_has_track = true;
    d_meter.restart();
    d_causal_offset_chips.reset();
}

void SymbolStream::put_out(const Track& track, const Range& symbols)
{
    const bool is_causal = CausalFilter::is_asked_for(d_settings.despreader);
    for (std::int64_t index = symbols.first; index < symbols.end; ++index) {
        const bool is_first = !d_has_track;
        if (is_first) {
            begin(track, index);
        }
        if (is_first || index % segment_symbols == 0) {
            d_meter.follow(track, index);
        }
        const auto symbol = track.record().symbol(index);
        const double chip = time_of(track.chip_of(index));
        if (is_causal) {
            const Sample output = causal_symbol(track, index);
            append(output, chip, !d_runs_alone || causal().controller().locked(),
                   causal().controller().error_power());
            continue;
        }
        if (symbol.is_informative) {
            d_updates.count();
        }
        // In a fade, the noise is not raised past the size of a symbol.
        const float power =
            std::max(power_of(symbol.gain), track.record()[Record::segment_of(index)].error_power);
        const Sample output =
            is_usable_power(power) ? times(symbol.output, std::conj(symbol.gain)) / power : 0;
        append(output, chip, true, d_meter.first_misfit());
        d_causal_offset_chips.reset();
        d_window_chip = d_next_chip - lead_chips(d_settings);
    }
}

Sample SymbolStream::causal_symbol(const Track& track, std::int64_t index)
{
    const StoreView view{&track.demodulator().residual().store(), &track.demodulator()};
    const double centre_chip = track.chip_of(index) + d_meter.centre_chips();
    if (!d_causal_offset_chips) {
        if (!d_runs_alone) {
            d_window_chip = d_fills ? d_next_chip - lead_chips(d_settings)
                                    : track.chip_of(index) + d_meter.first_tap_chips();
            const bool is_on_samples = d_settings.samples_per_chip == 1 &&
                                       std::abs(std::remainder(d_window_chip, 1)) < 0.1;
            d_window_chip = is_on_samples ? std::round(d_window_chip) : d_window_chip;
            causal().start(view, d_window_chip, d_meter.rotation_rad(),
                           static_cast<int>(track.record().on.end - index - 1));
        }
        d_causal_offset_chips = d_window_chip - centre_chip;
    }
    if (!d_fills || d_settings.samples_per_chip > 1) {
        d_window_chip +=
            (centre_chip + *d_causal_offset_chips - d_window_chip) / window_memory_symbols;
    }
    return causal().despread(view,
                             std::exchange(d_window_chip, d_window_chip + d_plan.period_chips));
}

void SymbolStream::unlock(std::optional<double> chip)
{
    if (std::exchange(d_has_track, false) && !d_runs_alone) {
        report(false, 1, chip.value_or(d_next_chip));
    }
}

void SymbolStream::append(Sample symbol, double chip, bool locked, double error_power)
{
    report(locked, error_power, chip);
    d_output.symbols.push_back(symbol);
    d_output.first_samples.push_back(d_front_end.sample_at(chip));
    d_log.count(symbol);
    d_next_chip = chip + d_plan.period_chips;
    if (d_log.symbols() % segment_symbols == 0) {
        d_updates.finish_block(segment_symbols, d_log.symbols());
    }
}

void SymbolStream::report(bool locked, double error_power, double chip)
{
    if (const auto kind = d_log.follow(locked, error_power)) {
        d_output.events.push_back({*kind, d_log.symbols(), d_front_end.sample_at(chip), status()});
    }
}

ReceiverStatus SymbolStream::status() const
{
    ReceiverStatus status;
    status.symbols = d_log.symbols();
    status.updates = d_updates.updates();
    status.update_rate = d_updates.rate();
    status.locks = d_log.locks();
    status.invalid_samples = d_front_end.invalid_samples();
    status.blanked_samples = d_front_end.blanked_samples();
    status.jammed_samples = d_front_end.jammed_samples();
    status.locked = d_log.locked();
    status.long_code_path = d_plan.is_long;
    status.sinr_db = d_log.locked() ? d_log.sinr_db() : sinr_db_from(1);
    status.mean_sinr_db = d_log.mean_sinr_db();
    d_meter.describe(d_front_end.whitener(), status);
    if (d_causal && (!d_has_track || d_causal_offset_chips)) {
        const DespreaderStatus despreader = d_causal->controller().status();
        status.updates += despreader.updates;
        status.update_rate = despreader.update_rate;
        status.sinr_db = d_log.locked() ? status.sinr_db : despreader.sinr_db;
    }
    return status;
}

} // namespace gr::smccm
