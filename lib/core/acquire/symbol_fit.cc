// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_fit.h"

#include <unsupported/Eigen/FFT>

#include <algorithm>

namespace gr::smccm {

Vector unit_modulus(const Vector& outputs)
{
    return outputs.unaryExpr([](Complex value) {
        const double power = power_of(value);
        return power > 0 ? value / std::sqrt(power) : value;
    });
}

CarrierFit find_carrier(const Vector& outputs, const Constellation& constellation)
{
    const int order = constellation.order();
    int bins = 1;
    while (bins < 4 * outputs.size()) {
        bins *= 2;
    }
    const Vector directions = unit_modulus(outputs) * std::conj(constellation.point(0));
    std::vector<Complex> stripped(bins);
    for (Eigen::Index i = 0; i < outputs.size(); ++i) {
        Complex raised = directions[i];
        for (int power = 1; power < order; power *= 2) {
            raised = times(raised, raised);
        }
        stripped[i] = raised * std::min(power_of(outputs[i]), 1.5);
    }
    std::vector<Complex> spectrum;
    Eigen::FFT<double>().fwd(spectrum, stripped);

    // In heavy noise a stray peak may just beat the true one, which is most often at zero.
    spectrum[0] *= 1.2;
    const auto peak = std::max_element(spectrum.begin(), spectrum.end(), [](Complex a, Complex b) {
        return power_of(a) < power_of(b);
    });
    const double cycles = std::remainder(static_cast<double>(peak - spectrum.begin()) / bins, 1.0);
    return {std::arg(*peak) / order, two_pi * cycles / order};
}

Vector decide(const Vector& outputs, const Constellation& constellation, CarrierFit& carrier)
{
    const auto count = static_cast<double>(outputs.size());
    const double middle = (count - 1) / 2;
    Vector decisions(outputs.size());
    for (const bool adjust : {true, false}) {
        Complex phasor = std::polar(1.0, carrier.phase_rad);
        const Complex step = std::polar(1.0, carrier.rotation_rad);
        Complex agreement = 0;
        double tilt = 0;
        for (Eigen::Index i = 0; i < outputs.size(); ++i, phasor = times(phasor, step)) {
            const Complex level = times(outputs[i], std::conj(phasor));
            const Complex symbol = constellation.nearest(Sample(level));
            const Complex residue = times(level, std::conj(symbol));
            decisions[i] = times(symbol, phasor);
            agreement += residue;
            tilt += residue.imag() * (static_cast<double>(i) - middle);
        }
        if (adjust && agreement.real() > 0) {
            const double slope_rad = 12 * tilt / (agreement.real() * (count * count - 1));
            carrier.rotation_rad += slope_rad;
            carrier.phase_rad += std::arg(agreement) - slope_rad * middle;
        }
    }
    return decisions;
}

} // namespace gr::smccm
