// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_fit.h"

#include "core/signal/fft.h"
#include "core/signal/phase_smoother.h"

#include <algorithm>

namespace gr::smccm {
namespace {

/// A curve is taken if it leaves less than this share of the line's errors. Under noise alone, it
/// leaves more than all of them.
constexpr double curve_error_share = 0.7;

/// A follower gets its first phase and frequency from so many outputs.
constexpr int follower_lead_symbols = 24;

/// A curve's slope is taken over so many.
constexpr int slope_symbols = 16;

/// The phase at the first output and the rotation, from the peak of the spectrum of the outputs
/// raised to the constellation's order.
std::pair<double, double> strongest_line(const Vector& outputs, const Constellation& constellation)
{
    constexpr double largest_weight = 1.5; // so that one wild output makes no peak
    constexpr float zero_bonus = 1.2F;
    const int order = constellation.order();
    const int bins = power_of_two_from(4 * length_of(outputs));
    Fft fft(bins);
    for (Eigen::Index i = 0; i < outputs.size(); ++i) {
        fft.in[i] = Sample(constellation.stripped(outputs[i]) *
                           std::min(power_of(outputs[i]), largest_weight));
    }
    fft.forward();
    Eigen::VectorXcf& spectrum = fft.out;
    // In heavy noise a stray peak may just beat the true one, which is most often at zero.
    spectrum[0] *= zero_bonus;
    const int peak = strongest_bin(spectrum);
    const double cycles = std::remainder(static_cast<double>(peak) / bins, 1.0);
    return {std::arg(Complex(spectrum[peak])) / order, two_pi * cycles / order};
}

} // namespace

Vector unit_modulus(const Vector& outputs)
{
    return outputs.unaryExpr([](Complex value) {
        const double power = power_of(value);
        return power > 0 ? value / std::sqrt(power) : value;
    });
}

CarrierFit::CarrierFit(const Vector& outputs, const Constellation& constellation)
    : d_constellation(constellation)
{
    std::tie(d_phase_rad, d_rotation_rad) = strongest_line(outputs, constellation);
    fit_line(outputs);
    if (may_improve(outputs)) {
        try_curve(outputs);
    }
}

template <typename Visitor>
void CarrierFit::for_each_phasor(int count, const Visitor& visit) const
{
    Complex phasor = std::polar(1.0, d_phase_rad);
    const Complex step = std::polar(1.0, d_rotation_rad);
    for (int i = 0; i < count; ++i, phasor = times(phasor, step)) {
        visit(i, d_half_width > 0 ? std::polar(1.0, d_curve_rad[i]) : phasor);
    }
}

double CarrierFit::error_power(const Vector& outputs) const
{
    double energy = 0;
    for_each_phasor(length_of(outputs), [&](int i, Complex phasor) {
        const Complex level = times(outputs[i], std::conj(phasor));
        energy += std::min<double>(d_constellation.error_power(level), decision_error_power_cap);
    });
    return energy / length_of(outputs);
}

void CarrierFit::fit_line(const Vector& outputs)
{
    const double count = length_of(outputs);
    const double middle = (count - 1) / 2;
    Complex agreement = 0;
    double tilt = 0;
    for_each_phasor(length_of(outputs), [&](int i, Complex phasor) {
        const Complex level = times(outputs[i], std::conj(phasor));
        const Complex residue =
            times(level, std::conj(Complex(d_constellation.nearest(Sample(level)))));
        agreement += residue;
        tilt += residue.imag() * (i - middle);
    });
    if (agreement.real() > 0) {
        const double slope_rad = 12 * tilt / (agreement.real() * (count * count - 1));
        d_rotation_rad += slope_rad;
        d_phase_rad += std::arg(agreement) - slope_rad * middle;
    }
}

bool CarrierFit::may_improve(const Vector& outputs) const
{
    // No phase mends a spread of the modulus, and noise has as much again across it.
    const double modulus_error_power =
        (outputs.cwiseAbs2().cwiseSqrt().array() - 1).square().min(1.0).mean();
    return 2 * modulus_error_power < curve_error_share * error_power(outputs);
}

void CarrierFit::try_curve(const Vector& outputs)
{
    double least_error_power = curve_error_share * error_power(outputs);
    const auto [phase_rad, rotation_rad] = strongest_line(
        outputs.head(std::min(follower_lead_symbols, length_of(outputs))), d_constellation);
    Eigen::VectorXd measured_rad(outputs.size());
    for (const PhaseFollower& follower : phase_followers) {
        follower.run(outputs.data(), length_of(outputs), d_constellation, phase_rad, rotation_rad,
                     measured_rad.data());
        CarrierFit curved = *this;
        curved.smooth(measured_rad);
        if (const double error = curved.error_power(outputs); error < least_error_power) {
            least_error_power = error;
            *this = std::move(curved);
        }
    }
}

void CarrierFit::smooth(const Eigen::VectorXd& measured_rad)
{
    const int count = length_of(measured_rad);
    PhaseSmoother smoother(count);
    smoother.load(measured_rad.data(), count);
    double least_energy = INFINITY;
    d_half_width = 1;
    for (const int half_width : PhaseSmoother::half_widths) {
        if (const double energy = smoother.error_energy(0, count, half_width);
            energy < least_energy) {
            least_energy = energy;
            d_half_width = half_width;
        }
    }
    d_curve_rad.resize(count);
    for (int i = 0; i < count; ++i) {
        d_curve_rad[i] = smoother.estimate(i, d_half_width);
    }
}

Vector CarrierFit::decide(const Vector& outputs)
{
    if (d_half_width == 0) {
        fit_line(outputs);
    } else {
        Eigen::VectorXd measured_rad(outputs.size());
        for (Eigen::Index i = 0; i < outputs.size(); ++i) {
            measured_rad[i] = measured_phase(outputs[i], d_curve_rad[i], d_constellation);
        }
        smooth(measured_rad);
    }
    Vector decisions(outputs.size());
    for_each_phasor(length_of(outputs), [&](int i, Complex phasor) {
        const Complex symbol =
            d_constellation.nearest(Sample(times(outputs[i], std::conj(phasor))));
        decisions[i] = times(symbol, phasor);
    });
    return decisions;
}

double CarrierFit::phase_rad(int index) const
{
    if (d_half_width == 0) {
        return d_phase_rad + index * d_rotation_rad;
    }
    const int inside = std::clamp(index, 0, length_of(d_curve_rad) - 1);
    return d_curve_rad[inside] + (index - inside) * rotation_rad(inside);
}

double CarrierFit::rotation_rad(int index) const
{
    if (d_half_width == 0) {
        return d_rotation_rad;
    }
    const int span =
        std::min(std::max(slope_symbols, 4 * d_half_width), length_of(d_curve_rad) - 1);
    const int first = std::clamp(index - span / 2, 0, length_of(d_curve_rad) - 1 - span);
    return (d_curve_rad[first + span] - d_curve_rad[first]) / span;
}

double CarrierFit::mean_rotation_rad() const
{
    const int last = length_of(d_curve_rad) - 1;
    return d_half_width == 0 ? d_rotation_rad : (d_curve_rad[last] - d_curve_rad[0]) / last;
}

} // namespace gr::smccm
