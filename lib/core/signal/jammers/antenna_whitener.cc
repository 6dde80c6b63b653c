// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_whitener.h"

#include "core/signal/blocks.h"

namespace gr::smccm {
namespace {

/// A frame has a window for each period, and serves its middle half. So a jammer fills enough of it
/// to be seen before it comes. A long code's frame is shorter, to keep the delay down.
constexpr int short_frame_symbols = 192;
constexpr int long_frame_symbols = 64;
constexpr int longest_short_chips = 155;
constexpr int most_window_chips = 160;

/// The noise is measured when the antennas' covariance has changed by this ratio, and otherwise in
/// one frame of so many.
constexpr double changed_ratio = 1.5;
constexpr int routine_frames = 16;

/// A direction that has fallen quiet stays down for so many frames, in case its jammer is keyed.
constexpr int held_frames = 16;

/// An antenna that wakes fills only a part of so many frames. It stays out for those, since it
/// would be given too much gain.
constexpr int overlapping_frames = 2;

/// Of all the power. So a dead direction, too, has one to compare, above the rounding errors.
constexpr double floor_share = 1e-6;

} // namespace

AntennaWhitener::AntennaWhitener(int antennas, int period_chips, int samples_per_chip)
    : d_antennas(antennas),
      d_samples_per_chip(samples_per_chip),
      d_period_samples(period_chips * samples_per_chip),
      d_frame_symbols(period_chips > longest_short_chips ? long_frame_symbols
                                                         : short_frame_symbols),
      d_aligner(antennas, period_chips, samples_per_chip),
      d_held(antennas),
      d_mixing(Matrix::Identity(antennas, antennas)),
      d_unmixing(d_mixing)
{
}

void AntennaWhitener::run(Streams& streams, bool ending)
{
    d_aligner.tune(streams);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        d_held[antenna].insert(d_held[antenna].end(), streams[antenna].begin(),
                               streams[antenna].end());
        streams[antenna].clear();
    }
    const std::int64_t frame = most_held_samples();
    const std::int64_t end = d_first_sample + length_of(d_held[0]);
    while (d_passed_samples < end) {
        const std::int64_t frame_end = std::max(d_passed_samples + frame * 3 / 4, frame);
        if (frame_end > end && !ending) {
            break;
        }
        if (frame_end <= end || d_live_directions == 0) {
            review(std::max(d_first_sample, frame_end - frame), std::min(frame_end, end));
        }
        pass(std::min(frame_end - frame / 4, end), streams);
    }
    const std::int64_t spent =
        std::max<std::int64_t>(d_passed_samples - frame / 4 - d_first_sample, 0);
    for (std::vector<Sample>& held : d_held) {
        held.erase(held.begin(), held.begin() + spent);
    }
    d_first_sample += spent;
}

Matrix AntennaWhitener::windows_in(std::int64_t first, std::int64_t end) const
{
    const int chips = std::min(d_period_samples / d_samples_per_chip, most_window_chips);
    Matrix windows(chips * d_antennas, (end - first) / d_period_samples);
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        const Sample* const held = d_held[antenna].data() + (first - d_first_sample);
        for (Eigen::Index window = 0; window < windows.cols(); ++window) {
            for (Eigen::Index chip = 0; chip < chips; ++chip) {
                windows(chip * d_antennas + antenna, window) =
                    held[window * d_period_samples + chip * d_samples_per_chip];
            }
        }
    }
    return windows;
}

Matrix AntennaWhitener::covariance_in(std::int64_t first, std::int64_t end) const
{
    constexpr std::int64_t precise_samples = 2048; // to add up in single precision
    Matrix sum = Matrix::Zero(d_antennas, d_antennas);
    for (std::int64_t at = first - d_first_sample; at < end - d_first_sample;
         at += precise_samples) {
        const auto count = static_cast<int>(std::min(precise_samples, end - d_first_sample - at));
        for (int row = 0; row < d_antennas; ++row) {
            for (int column = 0; column <= row; ++column) {
                sum(row, column) += Complex(inner(&d_held[column][at], &d_held[row][at], count));
                sum(column, row) = std::conj(sum(row, column));
            }
        }
    }
    sum.diagonal().array() += floor_share * sum.trace().real();
    return sum / static_cast<double>(end - first);
}

void AntennaWhitener::review(std::int64_t first, std::int64_t end)
{
    if (end - first < d_period_samples || !is_due(covariance_in(first, end))) {
        return;
    }
    d_aligner.review(d_held, static_cast<int>(first - d_first_sample),
                     static_cast<int>((end - first) / d_period_samples),
                     static_cast<int>(d_passed_samples - d_first_sample));
    if (const AntennaNoise noise(windows_in(first, end), d_antennas); noise.live_directions() > 0) {
        const EigenPairs pairs = eigen_pairs(covariance_in(first, end));
        d_levelling = pairs.vectors * Vector(pairs.values.array().rsqrt()).asDiagonal();
        follow(noise, std::exchange(d_unmeasured_frames, 0));
    }
}

bool AntennaWhitener::is_due(const Matrix& covariance)
{
    if (d_live_directions == 0 || ++d_unmeasured_frames >= routine_frames) {
        return true;
    }
    const Eigen::VectorXd changes = eigenvalues(projected(covariance, d_levelling));
    return changes.maxCoeff() > changed_ratio || changes.minCoeff() < 1 / changed_ratio;
}

/// The noise was last measured so many frames ago.
void AntennaWhitener::follow(const AntennaNoise& noise, int frames)
{
    // The direction that has changed least sets the level, so that a step in all gains passes.
    const Eigen::VectorXd powers = noise.powers_after(d_mixing);
    const bool is_first = d_live_directions == 0;
    Eigen::Index steadiest = 0;
    if (!is_first) {
        (powers.array().max(1e-300) / d_noise_power).log().abs().minCoeff(&steadiest);
    }
    const double level = is_usable_power(powers[steadiest]) ? powers[steadiest] : d_noise_power;
    const double allowed = noise.chance_ratio() * (is_first ? 1 : AntennaNoise::unequal_ratio);
    const bool is_white = powers.maxCoeff() < allowed * powers.minCoeff();
    const bool has_risen = powers.maxCoeff() > allowed * level;
    d_quiet_frames = is_white || has_risen ? 0 : d_quiet_frames + frames;
    const int live_before = is_first ? d_antennas : d_live_directions;
    d_waking_frames = noise.live_directions() > live_before && !has_risen ? d_waking_frames + 1 : 0;
    if (d_waking_frames > 0 && d_waking_frames <= overlapping_frames) {
        d_unmeasured_frames = routine_frames;
        return;
    }
    d_live_directions = noise.live_directions();
    d_noise_power = level;
    if (has_risen || d_live_directions != live_before || d_quiet_frames > held_frames) {
        d_mixing = noise.whitening(level);
        d_unmixing = noise.colouring(level);
        d_dead_projector = noise.dead_projector();
        d_quiet_frames = 0;
    }
}

void AntennaWhitener::pass(std::int64_t end, Streams& out)
{
    const auto count = static_cast<int>(end - d_passed_samples);
    for (std::vector<Sample>& stream : out) {
        stream.resize(stream.size() + count);
    }
    const auto add = [&](const auto& gains, const Sample* samples) {
        for (int to = 0; to < d_antennas; ++to) {
            kernels().add_scaled(Sample(gains[to]), samples, count, &*(out[to].end() - count));
        }
    };
    // A direction without any noise would pass for the noise floor, so it is given some.
    const bool fills = d_live_directions > 0 && d_live_directions < d_antennas;
    std::vector<Sample> filler(fills ? count : 0);
    for (int from = 0; from < d_antennas; ++from) {
        add(d_mixing.col(from), &d_held[from][d_passed_samples - d_first_sample]);
        for (int n = 0; n < length_of(filler); ++n) {
            filler[n] = 0;
            for (int k = 0; k < d_samples_per_chip; ++k) { // as after a chip's matched filter
                const std::uint64_t bits =
                    d_filler.bits((d_passed_samples + n + k) * d_antennas + from);
                filler[n] += Sample((bits & 1U) != 0 ? 1 : -1, (bits & 2U) != 0 ? 1 : -1);
            }
        }
        if (fills) {
            add(d_dead_projector.col(from) * std::sqrt(d_noise_power / 2 / d_samples_per_chip),
                filler.data());
        }
    }
    d_passed_samples = end;
}

} // namespace gr::smccm
