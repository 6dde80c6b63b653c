// SPDX-License-Identifier: GPL-3.0-or-later
#include "causal_filter.h"

#include "core/settings/algorithms.h"
#include "core/signal/antennas.h"

namespace gr::smccm {
namespace {

Cost cost_of(const DespreaderSettings& settings)
{
    return algorithm_table().at(static_cast<std::size_t>(settings.algorithm)).cost;
}

} // namespace

CausalFilter::CausalFilter(const Code& code, const DespreaderSettings& settings)
    : d_controller(code, with_radio_defaults(settings)),
      d_layout(code, settings),
      d_read(d_layout.window_size()),
      d_window(d_layout.window_size())
{
}

bool CausalFilter::runs_alone(const DespreaderSettings& settings)
{
    return cost_of(settings) == Cost::trained || settings.start_symbols == 0;
}

bool CausalFilter::is_asked_for(const DespreaderSettings& settings)
{
    return cost_of(settings) != Cost::refined || runs_alone(settings) ||
           settings.bound == Bound::pdb || settings.bound == Bound::pidb || settings.step_size ||
           settings.forgetting || settings.amplitude || !settings.refine || !settings.track_phase;
}

void CausalFilter::start(const StoreView& view, double first_chip, double rotation_rad, int symbols)
{
    d_run = {first_chip, 1, 0, rotation_rad / d_layout.period_chips};
    d_controller.reset();
    symbols = std::min(symbols, d_controller.loop().recipe().start_symbols);
    if (symbols >= d_controller.strategy().fewest_start_symbols) {
        d_controller.start_on(interleaved(view.read_windows(d_run, symbols, d_layout.period_chips,
                                                            d_layout.window_chips()),
                                          d_layout.antennas)
                                  .cast<Complex>());
    }
}

Sample CausalFilter::despread(const StoreView& view, double first_chip)
{
    d_run.start = first_chip;
    const int chips = d_layout.window_chips();
    view.read(d_run, chips, d_read.data());
    for (int antenna = 0; antenna < d_layout.antennas; ++antenna) {
        copy_samples(&d_read[1UL * antenna * chips], 1, chips, &d_window[antenna],
                     d_layout.antennas);
    }
    d_run.phase_rad =
        std::remainder(d_run.phase_rad + d_run.step_rad * d_layout.period_chips, two_pi);
    Sample symbol;
    DespreaderOutputs outputs;
    outputs.symbols = &symbol;
    d_controller.process(d_window.data(), 1, outputs);
    return symbol;
}

} // namespace gr::smccm
