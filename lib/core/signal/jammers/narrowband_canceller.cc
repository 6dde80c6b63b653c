// SPDX-License-Identifier: GPL-3.0-or-later
#include "narrowband_canceller.h"

#include "core/signal/blocks.h"

#include <algorithm>

namespace gr::smccm {
namespace {

// These are empirical, and benchmarks/real_air.py judges a change.

/// Longer frames take less of the users with the jammer, but FM no longer fits a chirp.
constexpr double frame_chips = 128;

/// The share of frames that one whole chirp does not fit is averaged over so many. Past a half,
/// only one frame in a few is still tried.
constexpr float misfit_frames = 32;
constexpr float largest_misfit_share = 0.5F;
constexpr int frames_per_trial = 7;

/// Bins are cleared if one is so many times the median in the band, which the peaks of a strong
/// user's spectrum seldom reach. Then all above the second ratio are pulled down.
constexpr float excision_peak_ratio = 25;
constexpr float excision_ratio = 8;

/// Users' own spectra can set the detector off, and the filter nulls a weak tone anyway. So a
/// jammer is believed once its shares of the frames' energy, less the first figure each, add up to
/// the second (a CUSUM test), and then for so many hops.
constexpr float dominant_share = 0.52F;
constexpr float confirming_excess = 1.4F;
constexpr int confirmed_hops = 4096;

/// The few chips at the edge of a burst fit a chirp too. So a frame is no evidence unless each of
/// its hops has this share of its power.
constexpr float least_hop_share = 0.05F;

/// A noiseless tone would leave rounding errors that repeat with the frames, like a user.
constexpr float dither_amplitude = 1e-4F;
/// Each frame takes its dither from one of so many places in a table.
constexpr int dither_places = 4096;

/// Four squared Hann windows, a quarter apart, add up to this.
constexpr float window_sum = 1.5F;

int frame_samples_for(double samples_per_chip)
{
    return 1 << std::lround(std::log2(frame_chips * samples_per_chip));
}

} // namespace

NarrowbandCanceller::NarrowbandCanceller(const std::vector<Code>& codes, double samples_per_chip)
    : d_detector(codes, samples_per_chip),
      d_hop(frame_samples_for(samples_per_chip) / frame_hops),
      d_size(frame_hops * d_hop),
      d_band_bins(static_cast<int>(d_size / (2 * samples_per_chip))),
      d_chirps(d_size, d_hop),
      d_fft(d_size),
      d_window(2 * d_size),
      d_input(delay_samples() + d_hop),
      d_removed(d_size),
      d_dither(2 * d_size + dither_places),
      d_frame(d_size),
      d_powers(2UL * d_band_bins)
{
    for (int n = 0; n < d_size; ++n) {
        d_window.segment<2>(2L * n) =
            static_cast<float>(std::pow(std::sin(pi * (n + 0.5) / d_size), 2));
    }
    for (float& sign : d_dither) {
        sign = (d_random.bits(d_dithered++) & 1U) != 0 ? 1 : -1;
    }
}

NarrowbandDetector::Reading NarrowbandCanceller::frame_reading(std::size_t first_hop) const
{
    NarrowbandDetector::Reading sum;
    for (std::size_t k = first_hop; k < first_hop + frame_hops; ++k) {
        sum.narrow_power += d_readings[k].narrow_power;
        sum.power += d_readings[k].power;
    }
    return sum;
}

/// The highest among the frames near the oldest; 0 if none is jammed.
float NarrowbandCanceller::jammer_power() const
{
    float power = 0;
    for (std::size_t first = 0; first + frame_hops <= d_readings.size(); ++first) {
        const NarrowbandDetector::Reading sum = frame_reading(first);
        power = d_detector.is_jammed(sum) ? std::max(power, sum.narrow_power / frame_hops) : power;
    }
    return power;
}

void NarrowbandCanceller::exchange(Sample* hop, bool enabled)
{
    std::copy(d_input.begin() + d_hop, d_input.end(), d_input.begin());
    Sample* const newest = &d_input[delay_samples()];
    std::copy_n(hop, d_hop, newest);
    std::rotate(d_readings.begin(), d_readings.begin() + 1, d_readings.end());
    d_readings.back() = enabled ? d_detector.read(newest, d_hop) : NarrowbandDetector::Reading();

    d_confirmed_hops = std::max(0, d_confirmed_hops - 1);
    d_excess_share = std::max(0.0F, d_excess_share - dominant_share);
    if (const float power = jammer_power(); power > 0 && clean_frame(power)) {
        d_changed_hops = frame_hops;
        d_jammed += d_hop;
    }
    std::copy_n(d_input.begin(), d_hop, hop);
    if (d_changed_hops > 0) {
        --d_changed_hops;
        std::transform(hop, hop + d_hop, d_removed.begin(), hop, std::minus<>());
        std::fill(std::copy(d_removed.begin() + d_hop, d_removed.end(), d_removed.begin()),
                  d_removed.end(), 0);
    }
}

/// Takes from d_frame the chirps that fit, and says whether there were any. A jammer that moves too
/// fast for them would be left in pieces, so while most frames fit badly none is taken.
bool NarrowbandCanceller::subtract_chirps(const Sample* samples, float jammer_power)
{
    const bool trusted = d_misfit_share < largest_misfit_share;
    if (!trusted && ++d_untried_frames % frames_per_trial != 0) {
        return false;
    }
    const bool found = d_chirps.subtract(d_frame, jammer_power, d_changed_hops == frame_hops - 1);
    const bool whole = found && !d_chirps.has_edge();
    if (found || !trusted) {
        d_misfit_share += ((whole ? 0.0F : 1.0F) - d_misfit_share) / misfit_frames;
    }
    if (!trusted) {
        std::copy_n(samples, d_size, d_frame.begin());
        return false;
    }
    if (found && !whole) { // the other side of a hop
        d_chirps.subtract(d_frame, jammer_power, false);
    }
    return found;
}

/// Adds what is to be removed from the oldest frame. False if there is nothing.
bool NarrowbandCanceller::clean_frame(float jammer_power)
{
    const Sample* const samples = d_input.data();
    std::copy_n(samples, d_size, d_frame.begin());
    const bool subtracted = subtract_chirps(samples, jammer_power);
    // Once a chirp has taken the jammer, the peaks that remain are the users' own.
    const int reach = d_detector.reach_samples();
    const bool excised =
        (!subtracted || d_detector.is_jammed(d_detector.read(&d_frame[reach], d_size - reach))) &&
        excise_bins();
    if (!subtracted && !excised) {
        return false;
    }
    // As real numbers, since the window is real
    auto removed = parts_of(d_frame.data(), d_size);
    const auto given = parts_of(d_input.data(), d_size);
    removed = (given - removed) * d_window;
    if (excised) {
        removed += parts_of(d_fft.out.data(), d_size);
    }
    const float energy = (given * d_window).square().sum();
    const float removed_energy = energy_of(d_frame.data(), d_size);
    const NarrowbandDetector::Reading own = frame_reading(margin_hops);
    const auto is_quiet = [&](const NarrowbandDetector::Reading& hop) {
        return hop.power < least_hop_share * own.power;
    };
    if (std::none_of(&d_readings[margin_hops], &d_readings[margin_hops + frame_hops], is_quiet)) {
        d_excess_share +=
            std::min(removed_energy / (energy + 1e-37F), own.narrow_power / (own.power + 1e-37F));
    }
    if (d_excess_share > confirming_excess) {
        d_excess_share = confirming_excess;
        d_confirmed_hops = confirmed_hops;
    }
    if (d_confirmed_hops == 0) {
        return false;
    }
    const float dither = dither_amplitude * std::sqrt(removed_energy / static_cast<float>(d_size));
    const auto place = static_cast<Eigen::Index>(d_random.bits(d_dithered++) % dither_places);
    parts_of(d_removed.data(), d_size) +=
        (removed + dither * d_dither.segment(place, 2L * d_size)) * d_window * (1 / window_sum);
    return true;
}

/// Finds what the windowed frame should lose, if anything.
bool NarrowbandCanceller::excise_bins()
{
    for (int n = 0; n < d_size; ++n) {
        d_fft.in[n] = d_frame[n] * (d_window[2L * n] / static_cast<float>(d_size));
    }
    d_fft.forward();
    for (int k = 0; k < 2 * d_band_bins; ++k) {
        d_powers[k] = power_of(d_fft.out[(d_size - d_band_bins + k) % d_size]);
    }
    std::nth_element(d_powers.begin(), d_powers.begin() + d_band_bins, d_powers.end());
    const float median = d_powers[d_band_bins];
    if (std::none_of(d_fft.out.begin(), d_fft.out.end(),
                     [&](Sample bin) { return power_of(bin) > excision_peak_ratio * median; })) {
        return false;
    }
    for (Sample& bin : d_fft.out) {
        const float kept = std::min(1.0F, excision_ratio * median / (power_of(bin) + 1e-37F));
        bin *= 1 - kept * kept;
    }
    d_fft.in = d_fft.out;
    d_fft.backward();
    return true;
}

} // namespace gr::smccm
