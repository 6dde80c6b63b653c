// SPDX-License-Identifier: GPL-3.0-or-later
#include "chip_noise.h"

#include "pulses.h"

namespace gr::smccm {
namespace {

/// Of the noise spectrum's peak. It keeps the equalizer from raising what lies outside the band.
constexpr double spectrum_floor_share = 0.15;
constexpr int equalizer_reach_chips = 2;

} // namespace

double chip_response(double chips, const ReceiverSettings& settings)
{
    if (settings.samples_per_chip == 1) {
        return sinc(chips);
    }
    if (const auto rolloff = settings.rolloff) {
        return sinc(chips) * pi / 4 * (sinc(*rolloff * chips + 0.5) + sinc(*rolloff * chips - 0.5));
    }
    return std::max(0.0, 1 - std::abs(chips));
}

/// The middle row of the loaded correlation matrix's inverse root.
NoiseEqualizer::NoiseEqualizer(const ReceiverSettings& settings, int stored_samples_per_chip)
{
    const int reach = equalizer_reach_chips * stored_samples_per_chip;
    const int size = 4 * reach + 1;
    Matrix correlation(size, size);
    for (int lag = 1 - size; lag < size; ++lag) {
        correlation.diagonal(lag).setConstant(
            chip_response(1.0 * lag / stored_samples_per_chip, settings));
    }
    const EigenPairs pairs = eigen_pairs(correlation);
    const Eigen::ArrayXd gains =
        (pairs.values.array() + spectrum_floor_share * stored_samples_per_chip).rsqrt();
    const Vector row =
        product(pairs.vectors, pairs.vectors.row(2L * reach).adjoint().array() * gains);
    d_taps = row.segment(reach, 2 * reach + 1).real().cast<float>();
}

void NoiseEqualizer::run(const Sample* in, int count, int antennas, Sample* out) const
{
    thread_local std::vector<Sample>
        padded; // it soon has its full size, and then allocates no more
    const int margin = reach() * antennas;
    padded.resize(count + 2L * margin);
    std::fill_n(padded.begin(), margin, 0);
    std::fill_n(std::copy_n(in, count, padded.begin() + margin), margin, 0);
    kernels().combine_by_real(d_taps.data(), length_of(d_taps), padded.data(), antennas, count,
                              out);
}

} // namespace gr::smccm
