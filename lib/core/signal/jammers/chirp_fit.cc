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

/// A frame has a whole number of these. With longer ones, single precision gathers less error.
constexpr int run_samples = 16;

/// An edge is first sought between blocks of so many samples.
constexpr int block_samples = 8;

} // namespace

ChirpFit::ChirpFit(int frame_samples, int hop_samples)
    : d_size(frame_samples),
      d_hop_samples(hop_samples),
      d_conjugate_carrier(frame_samples),
      d_level(frame_samples),
      d_fft(2 * frame_samples)
{
}

void ChirpFit::remove_carrier(const std::vector<Sample>& frame, const Chirp& chirp)
{
    // Each run of the conjugate carrier follows from the one before, sample by sample.
    const double t = -d_size / 2.0;
    const auto turn = [](double angle_rad) { return std::polar(1.0, -angle_rad); };
    Complex phasor = turn((chirp.frequency_rad + chirp.sweep_rad * t) * t);
    Complex step = turn(chirp.frequency_rad + chirp.sweep_rad * (2 * t + 1));
    Complex leap =
        turn((chirp.frequency_rad + chirp.sweep_rad * (2 * t + run_samples)) * run_samples);
    const Complex step_change = turn(2 * chirp.sweep_rad);
    const Complex leap_change = turn(2 * chirp.sweep_rad * run_samples);
    std::array<Sample, run_samples> leaps;
    std::array<Sample, run_samples> changes;
    changes.fill(Sample(turn(2 * chirp.sweep_rad * run_samples * run_samples)));
    for (int n = 0; n < run_samples; ++n) {
        d_conjugate_carrier[n] = Sample(phasor);
        leaps[n] = Sample(leap);
        phasor = times(phasor, step);
        step = times(step, step_change);
        leap = times(leap, leap_change);
    }
    const auto multiply = kernels().multiply_spectra;
    for (int n = run_samples; n < d_size; n += run_samples) {
        multiply(&d_conjugate_carrier[n - run_samples], leaps.data(), run_samples,
                 &d_conjugate_carrier[n]);
        multiply(leaps.data(), changes.data(), run_samples, leaps.data());
    }
    multiply(frame.data(), d_conjugate_carrier.data(), d_size, d_level.data());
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
    const auto sum_of_block = [&](int first) {
        return Eigen::Matrix<Sample, block_samples, 1>::Map(&d_level[first]).sum();
    };
    const Sample whole = Eigen::VectorXcf::Map(d_level.data(), d_size).sum();
    // Scaled, since the square of a sum may overflow where the sum of squares does not.
    const float scale = 1.0F / static_cast<float>(d_size);
    float best = -1;
    const auto consider = [&](Sample sum, int first, int end) {
        const auto count = static_cast<float>(end - first);
        if (end - first >= d_size / shortest_span_divisor && power_of(scale * sum) > best * count) {
            best = power_of(scale * sum) / count;
            chirp.first = first;
            chirp.end = end;
            chirp.amplitude = sum / count;
        }
    };
    consider(whole, 0, d_size);
    const Chirp unbroken = chirp;
    Sample before = 0;
    for (int n = block_samples; n < d_size; n += block_samples) {
        before += sum_of_block(n - block_samples);
        consider(before, 0, n);
        consider(whole - before, n, d_size);
    }
    if (chirp.end - chirp.first < d_size) {
        const int from = (chirp.first > 0 ? chirp.first : chirp.end) - block_samples;
        before = Eigen::VectorXcf::Map(d_level.data(), from).sum();
        for (int n = from + 1; n < from + 2 * block_samples; ++n) {
            before += d_level[n - 1];
            consider(before, 0, n);
            consider(whole - before, n, d_size);
        }
        if (!(chirp.energy() >
              unbroken.energy() + edge_share * energy_of(d_level.data(), d_size))) {
            chirp = unbroken;
        }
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
    const double span_energy = energy_of(&frame[chirp.first], chirp.end - chirp.first);
    if (!(power_of(chirp.amplitude) > least_expected_share * expected_power &&
          chirp.energy() > least_span_share * span_energy)) {
        return false;
    }
    Eigen::VectorXcf::Map(d_level.data(), d_size) =
        Eigen::VectorXcf::Map(d_conjugate_carrier.data(), d_size).conjugate();
    kernels().add_scaled(-Sample(chirp.amplitude), &d_level[chirp.first], chirp.end - chirp.first,
                         &frame[chirp.first]);
    d_last = chirp;
    return true;
}

} // namespace gr::smccm
