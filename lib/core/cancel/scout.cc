// SPDX-License-Identifier: GPL-3.0-or-later
#include "scout.h"

#include "core/acquire/detection.h"
#include "core/acquire/lock_thresholds.h"
#include "core/signal/oscillator.h"

namespace gr::smccm {
namespace {

/// Half of this off, a correlator loses 0.4 dB.
constexpr double onset_carrier_step_cycles = 1.0 / 3;

/// A false cell costs only the fit that rejects it.
constexpr double onset_false_alarm = 1e-3;

double most_error_power(const ReceiverSettings& settings)
{
    return lock_thresholds(settings.despreader.modulation).drop_long_term;
}

} // namespace

Scout::Scout(const Code& code, const CodeStrategy& strategy, const ReceiverSettings& settings)
    : d_space(code, settings.despreader.paths),
      d_strategy(strategy),
      d_rake_strategy(rake_strategy_for(d_space.layout())),
      d_search(strategy.make_search(code, settings)),
      d_steady(d_space, d_strategy, settings, most_error_power(settings)),
      d_onset(d_space, d_rake_strategy, settings, most_error_power(settings)),
      d_unit_chips(d_space.unit_chips().cast<float>())
{
}

Eigen::MatrixXcf Scout::read_half_chips(const StoreView& view,
                                        const Look& look,
                                        int period_chips,
                                        const ReceiverSettings& settings)
{
    const int steps = carrier_steps(settings, onset_carrier_step_cycles);
    const int count = 2 * (look.symbols + 1) * period_chips;
    Eigen::MatrixXcf half_chips(count, 2 * steps + 1);
    view.read({look.start, 0.5}, count, half_chips.col(steps).data());
    for (int k = -steps; k <= steps; ++k) {
        if (k != 0) {
            half_chips.col(steps + k) = half_chips.col(steps);
            rotate(half_chips.col(steps + k).data(), count, 0,
                   -pi * k * onset_carrier_step_cycles / period_chips);
        }
    }
    return half_chips;
}

Cell Scout::correlate(const Eigen::MatrixXcf& half_chips,
                      const Look& look,
                      WorkBudget& budget) const
{
    constexpr double chip_pair_ns = 0.05;
    budget.spend(chip_pair_ns * length_of(half_chips) * d_space.period_chips());
    const int period = d_space.period_chips();
    const int lags = 2 * period;
    const auto carriers = static_cast<int>(half_chips.cols());
    Eigen::VectorXcf outputs(look.symbols * lags);
    Eigen::MatrixXf powers = Eigen::MatrixXf::Zero(lags, carriers);
    for (int carrier = 0; carrier < carriers; ++carrier) {
        kernels().combine_by_real(d_unit_chips.data(), period, half_chips.col(carrier).data(), 2,
                                  length_of(outputs), outputs.data());
        for (Eigen::Index i = 0; i < look.symbols; ++i) {
            kernels().add_powers(&outputs[i * lags], lags, powers.col(carrier).data());
        }
    }
    int lag = 0;
    int carrier = 0;
    const double peak = powers.maxCoeff(&lag, &carrier);
    const double usual =
        1.0 * look.symbols * energy_of(half_chips.data(), length_of(outputs)) / length_of(outputs);
    const int middle_path = (d_space.paths() - 1) / 2;
    const int steps = carrier - carriers / 2;
    return {look.start + lag / 2.0 - middle_path, steps * onset_carrier_step_cycles,
            peak / usual / noise_power_limit(look.symbols, onset_false_alarm / length_of(powers))};
}

std::optional<Lock>
Scout::examine(const StoreView& view, const Sighting& sighting, WorkBudget& budget) const
{
    return (sighting.look.new_symbols > 0 ? d_onset : d_steady).examine(view, sighting, budget);
}

} // namespace gr::smccm
