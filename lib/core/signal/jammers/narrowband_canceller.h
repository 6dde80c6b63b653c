// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chirp_fit.h"
#include "core/signal/random.h"
#include "narrowband_detector.h"

namespace gr::smccm {

/// Removes tones, sweeps, hops, FM and other narrowband signals, frame by frame. It first subtracts
/// the chirps that fit, and then clears any bins that still stand out. Where it detects no jammer
/// it only delays the samples. It never allocates.
class NarrowbandCanceller
{
public:
    NarrowbandCanceller(const std::vector<Code>& codes, double samples_per_chip);

    int hop_samples() const { return d_hop; }
    int delay_samples() const { return delay_hops * d_hop; }

    /// Takes the next hop of finite samples, and gives an earlier one in its place.
    void exchange(Sample* hop, bool enabled);

    /// Those that had a jammer taken out.
    std::uint64_t jammed_samples() const { return d_jammed; }

private:
    static constexpr int frame_hops = 4;
    /// A frame is cleaned if one this near is jammed, so that a jammer's edges are reached.
    static constexpr int margin_hops = 3;
    static constexpr int delay_hops = frame_hops - 1 + margin_hops;

    NarrowbandDetector::Reading frame_reading(std::size_t first_hop) const;
    float jammer_power() const;
    bool clean_frame(float jammer_power);
    bool subtract_chirps(const Sample* samples, float jammer_power);
    bool excise_bins();

    NarrowbandDetector d_detector;
    int d_hop;
    int d_size;
    int d_band_bins; // on each side of zero
    ChirpFit d_chirps;
    Fft d_fft;               // its output is what excise_bins() takes from a frame
    Eigen::ArrayXf d_window; // each value twice

    std::vector<Sample> d_input; // from the next hop to go out
    std::array<NarrowbandDetector::Reading, frame_hops + 2 * margin_hops> d_readings{};
    std::vector<Sample> d_removed; // summed over the frames so far, from that hop too
    int d_changed_hops = 0;
    float d_excess_share = 0;
    int d_confirmed_hops = 0;
    float d_misfit_share = 0;
    std::uint64_t d_untried_frames = 0;
    std::uint64_t d_jammed = 0;
    Eigen::ArrayXf d_dither;
    RandomStream d_random{0, RandomStream::Purpose::noise, 0};
    std::uint64_t d_dithered = 0;

    std::vector<Sample> d_frame;
    std::vector<float> d_powers;
};

} // namespace gr::smccm
