// SPDX-License-Identifier: GPL-3.0-or-later
#include "fingers.h"

#include "core/signal/antennas.h"

namespace gr::smccm {
namespace {

/// A channel that lies in the interference is hardly seen, and its estimate stays near the last.
constexpr double estimator_loading = 0.03;

Block toeplitz_from(const Samples& column)
{
    Block matrix(column.size(), column.size());
    for (Eigen::Index lag = 0; lag < column.size(); ++lag) {
        matrix.diagonal(-lag).setConstant(column[lag]);
        matrix.diagonal(lag).setConstant(std::conj(column[lag]));
    }
    return matrix;
}

} // namespace

Fingers::Fingers(const Plan& plan, const Range& delays, double rotation_rad)
    : d_plan(plan),
      d_delays(delays),
      d_rotation_rad(rotation_rad),
      d_conjugate_chips(plan.chips.cast<Sample>()),
      d_replica(Samples::Zero(window_samples() + delays.size() - 1))
{
    const double step_rad = rotation_rad / plan.period_chips;
    kernels().turn(std::polar(1.0, rotation_rad / 2), std::polar(1.0, -step_rad), plan.period_chips,
                   d_conjugate_chips.data());
    for (Eigen::Index chip = 0; chip < plan.period_chips; ++chip) {
        d_replica[delays.size() - 1 + plan.samples_per_chip * chip] =
            std::conj(d_conjugate_chips[chip]);
    }
    Samples lags(delays.size());
    correlate(replica(), 1, lags.data());
    d_estimator =
        loaded_inverse(toeplitz_from(lags).cast<Complex>(), estimator_loading).cast<Sample>();
}

Fingers::Fingers(const Fingers& white, const Whitener& interference) : Fingers(white)
{
    const int antennas = d_plan.antennas;
    const int delays = length_of(d_delays);
    Block equalized(window_samples(), delays);
    for (int delay = 0; delay < delays; ++delay) {
        d_plan.equalizer.run(replica() - delay, window_samples(), 1, &equalized(0, delay));
    }
    const Block rows = interference.whiten_on_each(equalized.adjoint(), antennas);
    d_whitened.resize(window_size(), count());
    Block gram = Block::Zero(delays, delays);
    Samples heard(count());
    for (int finger = 0; finger < count(); ++finger) {
        d_whitened.col(finger) = rows.row(finger % antennas * delays + finger / antennas).adjoint();
        Sample* const own = &d_whitened(0, finger);
        d_plan.equalizer.run(own, window_size(), antennas, own);
        correlate(own, antennas, heard.data());
        gram.col(finger / antennas) += heard(Eigen::seqN(finger % antennas, delays, antennas));
    }
    invert_gram(antennas > 1 ? equalized_gram() : gram, gram / static_cast<float>(antennas));
}

Fingers::Fingers(const Fingers& white, std::vector<Eigen::Index> samples, Block nulls)
    : Fingers(white)
{
    d_samples = std::move(samples);
    d_nulls = std::move(nulls);
    const int antennas = d_plan.antennas;
    const int delays = length_of(d_delays);
    Block lost = Block::Zero(delays, delays);
    for (Eigen::Index k = 0; k < d_nulls.cols(); ++k) {
        const Sample* const own =
            samples_of(&d_nulls(0, k), delays, static_cast<int>(d_samples[k] % antennas), antennas);
        const Sample* const chips = replica() + d_samples[k] / antennas;
        for (int delay = 0; delay < delays; ++delay) {
            if (chips[-delay] != Sample()) {
                kernels().add_scaled(chips[-delay], own, delays, &lost(0, delay));
            }
        }
    }
    const Block equalized = equalized_gram();
    invert_gram(equalized, equalized - lost / static_cast<float>(antennas));
}

/// C^H P C of one antenna, with nobody to null
Block Fingers::equalized_gram() const
{
    Samples equalized = Samples::Zero(window_samples() + 2L * spread_samples());
    std::copy_n(replica(), window_samples(), &equalized[spread_samples()]);
    d_plan.equalizer.run_twice(equalized.data(), length_of(equalized), 1, equalized.data());
    Samples lags(d_delays.size());
    correlate(&equalized[spread_samples()], 1, lags.data());
    return toeplitz_from(lags);
}

/// Several antennas share the mean of their own blocks of C^H P C, since its whole inverse grows
/// with the cube of their number. Believing less of what the nulls take keeps each step of the
/// estimate under twice the right one.
void Fingers::invert_gram(const Block& equalized, const Block& whitened)
{
    const float doubt = (1 - 1 / static_cast<float>(d_plan.antennas)) / 2;
    const Block gram = whitened + doubt * (equalized - whitened);
    d_estimator = loaded_inverse(gram.cast<Complex>(), estimator_loading / d_plan.samples_per_chip)
                      .cast<Sample>();
}

/// fingers = C^H window
void Fingers::correlate(const Sample* window, int antennas, Sample* fingers) const
{
    kernels().combine(d_conjugate_chips.data(), length_of(d_conjugate_chips), window,
                      d_plan.samples_per_chip * antennas, length_of(d_delays) * antennas, fingers);
}

void Fingers::spread(const Samples& taps, Samples& waveform) const
{
    waveform.resize(window_size());
    for_each_antenna(taps, d_plan.antennas, waveform, [&](const Sample* own, Sample* out) {
        kernels().combine(own, length_of(d_delays), replica(), -1, window_samples(), out);
    });
}

void Fingers::estimate(const Samples& window, Samples& taps) const
{
    thread_local Samples fingers;
    thread_local Samples scratch;
    fingers.resize(count());
    if (is_white()) {
        correlate(window.data(), d_plan.antennas, fingers.data());
    } else if (d_samples.empty()) {
        multiply_adjoint(d_whitened, window, fingers);
    } else {
        thread_local Samples picked;
        scratch.resize(window.size());
        d_plan.equalizer.run_twice(window.data(), window_size(), d_plan.antennas, scratch.data());
        correlate(scratch.data(), d_plan.antennas, fingers.data());
        picked.resize(d_nulls.cols());
        for (Eigen::Index k = 0; k < picked.size(); ++k) {
            picked[k] = window[d_samples[k]];
        }
        multiply(d_nulls, picked, taps);
        fingers -= taps;
    }
    const int delays = length_of(d_delays);
    taps.resize(count());
    for_each_antenna(fingers, d_plan.antennas, taps, [&](const Sample* own, Sample* out) {
        kernels().combine(own, delays, d_estimator.data(), delays, delays, out);
    });
}

void Fingers::whiten(const Samples& taps, const Samples& waveform, Samples& filter) const
{
    if (d_whitened.size() > 0) {
        multiply(d_whitened, taps, filter);
        return;
    }
    filter.resize(waveform.size());
    d_plan.equalizer.run_twice(waveform.data(), length_of(filter), d_plan.antennas, filter.data());
    if (!d_samples.empty()) {
        thread_local Samples leaks;
        multiply_adjoint(d_nulls, taps, leaks);
        for (Eigen::Index k = 0; k < leaks.size(); ++k) {
            filter[d_samples[k]] -= leaks[k];
        }
    }
}

} // namespace gr::smccm
