// SPDX-License-Identifier: GPL-3.0-or-later
#include "synchronizer.h"

#include <algorithm>

namespace gr::smccm {
namespace {

/// More than the clock tracker can stretch a step by.
constexpr double longest_spacing = 1.01;

/// Of the filter loop's frequency, each step: slowly, since the filter's nulls turn with it.
constexpr double handed_over_share = 1.0 / 8;

/// A whole number of steps.
int symbols_per_clock_reading(const Controller& controller)
{
    const CodeStrategy& strategy = controller.strategy();
    const int wanted = std::clamp(controller.loop().recipe().start_symbols,
                                  strategy.fewest_clock_symbols, strategy.most_clock_symbols);
    return (wanted + strategy.step_symbols - 1) / strategy.step_symbols * strategy.step_symbols;
}

} // namespace

Synchronizer::Synchronizer(const StoreView& view, Controller& controller, bool fixed_timing)
    : d_view(view),
      d_controller(controller),
      d_layout(controller.loop().space().layout()),
      d_fixed_timing(fixed_timing),
      d_clock(controller.loop().space(),
              controller.loop().constellation(),
              controller.strategy().probe_weighting(),
              symbols_per_clock_reading(controller)),
      d_chips(d_layout.chips_for(controller.strategy().step_symbols)),
      d_late_chips(d_chips.size()),
      d_symbols(controller.strategy().step_symbols),
      d_gains(d_symbols.size())
{
    d_passed.reserve(d_symbols.size());
}

void Synchronizer::move_to(const ChipRun& run, double lead_chips)
{
    d_run = run;
    d_lead_chips = lead_chips;
    d_clock.start();
}

bool Synchronizer::step_is_available() const
{
    return d_run.start + longest_spacing * length_of(d_chips) + d_layout.period_chips <=
           d_view.store->available_until();
}

const std::vector<FirstPass>& Synchronizer::despread(int count, bool locked)
{
    const FilterLoop& loop = d_controller.loop();
    const int period = d_layout.period_chips;
    d_run.spacing = d_clock.spacing();
    d_view.read(d_run, static_cast<int>(d_layout.chips_for(count)), d_chips.data());
    d_controller.process(d_chips.data(), count, {{d_symbols.data()}, d_gains.data()});
    d_passed.clear();
    for (int i = 0; i < count; ++i) {
        const ChipRun window = d_run.moved(1.0 * i * period);
        d_passed.push_back({window, window.start + d_lead_chips, d_symbols[i], d_gains[i]});
    }

    if (!d_clock.listening()) {
        d_clock.skip(count);
    } else if (locked && !d_fixed_timing) {
        measure_clock(count);
    }

    const int chips = count * period;
    d_run.start += chips * d_run.spacing;
    d_run.phase_rad = std::remainder(d_run.phase_rad + chips * d_run.step_rad, two_pi);
    if (locked) {
        // The carrier is best removed chip by chip, where the code constraint expects none.
        const double rotation_rad = handed_over_share * loop.rotation_rad();
        d_controller.hand_over_rotation(rotation_rad);
        d_run.step_rad += rotation_rad / period;
    }
    return d_passed;
}

void Synchronizer::measure_clock(int count)
{
    const FilterLoop& loop = d_controller.loop();
    ChipRun late = d_run;
    late.start += 0.5;
    d_view.read(late, static_cast<int>(d_layout.chips_for(count)), d_late_chips.data());
    for (int i = 0; i < count; ++i) {
        const Complex decision = loop.constellation().nearest(d_symbols[i]);
        const Complex gain = d_gains[i];
        d_clock.add(d_layout.window(d_chips.data(), i), d_layout.window(d_late_chips.data(), i),
                    times(std::conj(gain), decision) / std::sqrt(power_of(gain)),
                    1 / power_of(loop.gain()));
    }
}

double Synchronizer::carrier_cycles_per_symbol() const
{
    return (d_run.step_rad * d_layout.period_chips / two_pi +
            d_controller.loop().rotation_rad() / two_pi) /
           d_clock.period();
}

} // namespace gr::smccm
