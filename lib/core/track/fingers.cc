// SPDX-License-Identifier: GPL-3.0-or-later
#include "fingers.h"

namespace gr::smccm {
namespace {

/// A channel that lies in the interference is hardly seen, and its estimate stays near the last.
constexpr double estimator_loading = 0.03;

} // namespace

Fingers::Fingers(const Plan& plan, const Range& delays, double rotation_rad)
    : d_plan(plan),
      d_delays(delays),
      d_rotation_rad(rotation_rad),
      d_conjugate_chips(plan.chips.cast<Sample>()),
      d_replica(Samples::Zero(window_samples() + count() - 1))
{
    const double step_rad = rotation_rad / plan.period_chips;
    kernels().turn(std::polar(1.0, rotation_rad / 2), std::polar(1.0, -step_rad), plan.period_chips,
                   d_conjugate_chips.data());
    for (Eigen::Index chip = 0; chip < plan.period_chips; ++chip) {
        d_replica[count() - 1 + plan.samples_per_chip * chip] = std::conj(d_conjugate_chips[chip]);
    }
    Block gram(count(), count());
    correlate(replica(), gram.data());
    for (int lag = 0; lag < count(); ++lag) {
        gram.diagonal(-lag).setConstant(gram(lag, 0));
        gram.diagonal(lag).setConstant(std::conj(gram(lag, 0)));
    }
    d_estimator = loaded_inverse(gram.cast<Complex>(), estimator_loading).cast<Sample>();
}

Fingers::Fingers(const Fingers& white, const Whitener& interference) : Fingers(white)
{
    d_whitened.resize(window_samples(), count());
    for (int finger = 0; finger < count(); ++finger) {
        d_plan.equalizer.run(replica() - finger, window_samples(), &d_whitened(0, finger));
    }
    d_whitened = interference.whiten(d_whitened.adjoint()).adjoint();
    for (int finger = 0; finger < count(); ++finger) {
        d_plan.equalizer.run(&d_whitened(0, finger), window_samples(), &d_whitened(0, finger));
    }
    invert_gram();
}

Fingers::Fingers(const Fingers& white, const std::vector<Eigen::Index>& samples, const Block& nulls)
    : Fingers(white)
{
    Samples equalized = Samples::Zero(d_replica.size() + 2L * spread_samples());
    equalized.segment(spread_samples(), d_replica.size()) = d_replica;
    d_plan.equalizer.run_twice(equalized.data(), length_of(equalized), equalized.data());
    d_whitened.resize(window_samples(), count());
    for (int finger = 0; finger < count(); ++finger) {
        d_whitened.col(finger) =
            equalized.segment(spread_samples() + count() - 1 - finger, window_samples());
        d_whitened.col(finger)(samples) -= nulls.row(finger).adjoint();
    }
    invert_gram();
}

void Fingers::invert_gram()
{
    Block gram(count(), count());
    for (int finger = 0; finger < count(); ++finger) {
        correlate(&d_whitened(0, finger), &gram(0, finger));
    }
    d_estimator = loaded_inverse(gram.cast<Complex>(), estimator_loading / d_plan.samples_per_chip)
                      .cast<Sample>();
}

/// fingers = C^H window
void Fingers::correlate(const Sample* window, Sample* fingers) const
{
    kernels().combine(d_conjugate_chips.data(), length_of(d_conjugate_chips), window,
                      d_plan.samples_per_chip, count(), fingers);
}

void Fingers::spread(const Samples& taps, Samples& waveform) const
{
    waveform.resize(window_samples());
    kernels().combine(taps.data(), count(), replica(), -1, window_samples(), waveform.data());
}

void Fingers::estimate(const Samples& window, Samples& taps) const
{
    thread_local Samples fingers;
    fingers.resize(count());
    if (is_white()) {
        correlate(window.data(), fingers.data());
    } else {
        multiply_adjoint(d_whitened, window, fingers);
    }
    multiply(d_estimator, fingers, taps);
}

void Fingers::whiten(const Samples& taps, const Samples& waveform, Samples& filter) const
{
    if (is_white()) {
        filter.resize(waveform.size());
        d_plan.equalizer.run_twice(waveform.data(), length_of(filter), filter.data());
    } else {
        multiply(d_whitened, taps, filter);
    }
}

} // namespace gr::smccm
