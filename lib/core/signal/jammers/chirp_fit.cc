// SPDX-License-Identifier: GPL-3.0-or-later
#include "chirp_fit.h"

#include <algorithm>

namespace gr::smccm {
namespace {

// These are empirical, and benchmarks/real_air.py judges a change.

/// A chirp counts if it has this share of the power expected, and of the energy in its span.
constexpr double least_expected_share = 0.4;
constexpr double least_span_share = 0.35;

/// Of a frame: the shortest span, and the shortest whose sweep can be measured.
constexpr int shortest_span_divisor = 16;
constexpr int swept_span_divisor = 2;

/// A shorter span must explain this share of the frame's energy more than the whole does.
constexpr double edge_share = 0.02;

/// The last frame's chirp is kept, without a search, while it explains this much of what it did.
constexpr double continued_share = 0.85;

} // namespace

ChirpFit::ChirpFit(int frame_samples, int hop_samples)
    : d_size(frame_samples),
      d_hop_samples(hop_samples),
      d_carrier(frame_samples),
      d_level(frame_samples),
      d_fft(2 * frame_samples)
{
}

void ChirpFit::remove_carrier(const std::vector<Sample>& frame, const Chirp& chirp)
{
    const double t = -d_size / 2.0;
    Complex phasor = std::polar(1.0, (chirp.frequency_rad + chirp.sweep_rad * t) * t);
    Complex step = std::polar(1.0, chirp.frequency_rad + chirp.sweep_rad * (2 * t + 1));
    const Complex step_change = std::polar(1.0, 2 * chirp.sweep_rad);
    for (int n = 0; n < d_size; ++n) {
        d_carrier[n] = Sample(phasor);
        d_level[n] = times(frame[n], std::conj(d_carrier[n]));
        phasor = times(phasor, step);
        step = times(step, step_change);
    }
}

/// Of part of d_level.
double ChirpFit::strongest_frequency(int first, int end)
{
    std::fill(std::copy(d_level.begin() + first, d_level.begin() + end, d_fft.in.begin()),
              d_fft.in.end(), 0);
    d_fft.forward();
    return two_pi * strongest_bin(d_fft.out) / length_of(d_fft.in);
}

/// The whole frame, or the start or end of it that a constant explains best.
void ChirpFit::fit_span(Chirp& chirp) const
{
    Complex whole = 0;
    double energy = 0;
    for (const Sample value : d_level) {
        whole += value;
        energy += power_of(Complex(value));
    }
    chirp.first = 0;
    chirp.end = d_size;
    chirp.amplitude = whole / static_cast<double>(d_size);
    double best = chirp.energy() + edge_share * energy;
    const auto consider = [&](Complex sum, int first, int end) {
        if (end - first >= d_size / shortest_span_divisor && power_of(sum) > best * (end - first)) {
            best = power_of(sum) / (end - first);
            chirp.first = first;
            chirp.end = end;
            chirp.amplitude = sum / static_cast<double>(end - first);
        }
    };
    Complex before = 0;
    for (int n = 1; n < d_size; ++n) {
        before += d_level[n - 1];
        consider(before, 0, n);
        consider(whole - before, n, d_size);
    }
}

/// One Gauss-Newton step on frequency and sweep.
void ChirpFit::fit_phase(Chirp& chirp) const
{
    const double count = chirp.end - chirp.first;
    const double middle = (chirp.first + chirp.end - 1) / 2.0;
    const double variance = (count * count - 1) / 12;
    const Complex inverse = std::conj(chirp.amplitude) / (power_of(chirp.amplitude) + 1e-300);
    double tilt = 0;
    double bend = 0;
    for (int n = chirp.first; n < chirp.end; ++n) {
        const double error_rad = times(Complex(d_level[n]), inverse).imag();
        tilt += error_rad * (n - middle);
        bend += error_rad * ((n - middle) * (n - middle) - variance);
    }
    const double sweep_rad = count * swept_span_divisor >= d_size
                                 ? bend / (count * variance * (count * count - 4) / 15)
                                 : 0;
    chirp.sweep_rad += sweep_rad;
    chirp.frequency_rad += tilt / (count * variance) - 2 * sweep_rad * (middle - d_size / 2.0);
}

ChirpFit::Chirp ChirpFit::refine(const std::vector<Sample>& frame, Chirp chirp, int rounds)
{
    for (int round = 0;; ++round) {
        remove_carrier(frame, chirp);
        fit_span(chirp);
        if (round == rounds) {
            return chirp;
        }
        fit_phase(chirp);
    }
}

/// Tries no sweep, the last chirp's, and the one that the frame's halves suggest.
ChirpFit::Chirp ChirpFit::search(const std::vector<Sample>& frame)
{
    d_level = frame;
    const double early_rad = strongest_frequency(0, d_size / 2);
    const double change_rad =
        std::remainder(strongest_frequency(d_size / 2, d_size) - early_rad, two_pi);
    Chirp best;
    for (const double sweep_rad : {0.0, d_last.sweep_rad, change_rad / d_size}) {
        Chirp chirp;
        chirp.sweep_rad = sweep_rad;
        remove_carrier(frame, chirp);
        chirp.frequency_rad = strongest_frequency(0, d_size);
        chirp = refine(frame, chirp, 3);
        best = chirp.energy() > best.energy() ? chirp : best;
    }
    return best;
}

bool ChirpFit::subtract(std::vector<Sample>& frame, float expected_power, bool continues)
{
    Chirp chirp = d_last;
    chirp.frequency_rad += 2 * chirp.sweep_rad * d_hop_samples;
    continues = continues && !has_edge();
    if (continues) {
        chirp = refine(frame, chirp, 1);
    }
    if (!continues || chirp.end - chirp.first < d_size ||
        chirp.energy() < continued_share * d_last.energy()) {
        chirp = search(frame);
        remove_carrier(frame, chirp);
    }
    double span_energy = 0;
    for (int n = chirp.first; n < chirp.end; ++n) {
        span_energy += power_of(Complex(frame[n]));
    }
    if (!(power_of(chirp.amplitude) > least_expected_share * expected_power &&
          chirp.energy() > least_span_share * span_energy)) {
        return false;
    }
    for (int n = chirp.first; n < chirp.end; ++n) {
        frame[n] -= times(Sample(chirp.amplitude), d_carrier[n]);
    }
    d_last = chirp;
    return true;
}

} // namespace gr::smccm
