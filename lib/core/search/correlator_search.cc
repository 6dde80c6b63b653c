// SPDX-License-Identifier: GPL-3.0-or-later
#include "correlator_search.h"

#include "core/signal/oscillator.h"
#include "core/signal/whitener.h"

namespace gr::smccm {

namespace {

/// Each antenna's correlator, added up with the weights that give the most power.
Samples combined_outputs(const Block& windows, const Samples& replica)
{
    const int chips = length_of(replica);
    Block each(windows.cols(), windows.rows() / chips);
    for (Eigen::Index antenna = 0; antenna < each.cols(); ++antenna) {
        kernels().filter_windows(replica.data(), chips, &windows(antenna * chips, 0),
                                 static_cast<int>(windows.rows()), static_cast<int>(each.rows()),
                                 &each(0, antenna));
    }
    Samples outputs;
    const Matrix gram = column_gram(each, 1).cast<Complex>();
    multiply(each, eigen_pairs(gram).vectors.rightCols(1).cast<Sample>(), outputs);
    return outputs;
}

} // namespace

Correlation cleanest_correlation(const StoreView& view,
                                 const Plan& plan,
                                 const Correlation& middle,
                                 int symbols,
                                 double reach_chips,
                                 double reach_cycles)
{
    // Half of either off, a full set leaks in at about -20 dB.
    constexpr double step_chips = 1.0 / 8;
    constexpr double step_cycles = 1.0 / 16;
    const long timings = std::lround(reach_chips / step_chips);
    const long carriers = std::lround(reach_cycles / step_cycles);
    Correlation best;
    for (long timing = -timings; timing <= timings; ++timing) {
        const double chip = middle.first_chip + static_cast<double>(timing) * step_chips;
        const Block windows =
            view.read_windows({chip}, symbols, plan.period_chips, plan.period_chips);
        for (long carrier = -carriers; carrier <= carriers; ++carrier) {
            const double cycles =
                middle.cycles_per_symbol + static_cast<double>(carrier) * step_cycles;
            Samples replica = plan.chips.cast<Sample>();
            rotate(replica.data(), plan.period_chips, 0, two_pi * cycles / plan.period_chips);
            const Samples outputs = combined_outputs(windows, replica);
            const float power = energy_of(outputs) / static_cast<float>(symbols);
            const float size = outputs.cwiseAbs2().cwiseSqrt().mean();
            if (const float dispersion = 1 - size * size / power; dispersion < best.dispersion) {
                best = {chip, cycles, power, dispersion};
            }
        }
    }
    return best;
}

} // namespace gr::smccm
