// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_aligner.h"

#include "blocks.h"
#include "fft.h"
#include "oscillator.h"

namespace gr::smccm {
namespace {

/// One antenna may lag another by so many chips.
constexpr int most_lag_chips = 3;
/// A line's steadiness is judged on so many parts of the frame.
constexpr int frame_parts = 8;

/// Over the mean of the spectrum. Noise reaches that about once in 10^7 frames.
constexpr float least_line_ratio = 25;
/// Two tones that beat give a line too, but in each antenna's own power as well.
constexpr double beat_share = 0.25;

/// Fading turns the product too, but slowly and unevenly. So a line counts if it has the first
/// share of the parts' power, or the second if it turns by less than the third over the frame.
/// Under the fourth it is left to the tracks.
constexpr double steady_share = 0.85;
constexpr double slow_steady_share = 0.99;
constexpr double slow_cycles = 3;
constexpr double least_cycles = 0.3;

/// The sums over each part of the frame, with a line at so many cycles a period brought to zero
Vector parts_of(const Vector& products, double cycles)
{
    const Eigen::Index each = products.size() / frame_parts;
    Vector parts = Vector::Zero(frame_parts);
    for (Eigen::Index k = 0; k < each * frame_parts; ++k) {
        parts[k / each] +=
            times(products[k], std::polar(1.0, -two_pi * cycles * static_cast<double>(k)));
    }
    return parts;
}

} // namespace

AntennaAligner::AntennaAligner(int antennas, int period_chips, int samples_per_chip)
    : d_samples_per_chip(samples_per_chip),
      d_period_samples(period_chips * samples_per_chip),
      d_offsets(antennas),
      d_phases_rad(antennas)
{
}

void AntennaAligner::tune(Streams& streams)
{
    for (std::size_t antenna = 0; antenna < streams.size(); ++antenna) {
        if (d_offsets[antenna] != 0) {
            const double step_rad = -two_pi * d_offsets[antenna] / d_period_samples;
            const int count = length_of(streams[antenna]);
            rotate(streams[antenna].data(), count, d_phases_rad[antenna], step_rad);
            d_phases_rad[antenna] =
                std::remainder(d_phases_rad[antenna] + count * step_rad, two_pi);
        }
    }
}

void AntennaAligner::review(Streams& latest, int first, int periods, int pivot)
{
    for (std::size_t antenna = 1; antenna < latest.size() && periods > 4 * frame_parts; ++antenna) {
        std::vector<Sample>& own = latest[antenna];
        std::optional<double> cycles;
        for (std::size_t other = 0; other < antenna && !cycles; ++other) {
            cycles = offset_between(&own[first], &latest[other][first], periods - 1,
                                    d_offsets[antenna] != 0);
        }
        if (cycles && *cycles != 0) {
            const double step_rad = -two_pi * *cycles / d_period_samples;
            rotate(own.data(), length_of(own), -pivot * step_rad, step_rad);
            d_phases_rad[antenna] += (length_of(own) - pivot) * step_rad;
            d_offsets[antenna] += *cycles;
        }
    }
}

/// A sum over each period, with a column for each lag. It reads a little into one period more.
Matrix AntennaAligner::products(const Sample* own, const Sample* other, int periods) const
{
    const int reach = std::min(most_lag_chips, d_period_samples / d_samples_per_chip / 2);
    Matrix sums(periods, 2 * reach + 1);
    for (Eigen::Index lag = 0; lag < sums.cols(); ++lag) {
        for (Eigen::Index period = 0; period < periods; ++period) {
            const Eigen::Index at = period * d_period_samples;
            sums(period, lag) = inner(other + at + lag * d_samples_per_chip,
                                      own + at + 1L * reach * d_samples_per_chip, d_period_samples);
        }
    }
    return sums;
}

/// Nothing if the two have nothing in common. If an offset `is_known`, small changes count too.
std::optional<double> AntennaAligner::offset_between(const Sample* own,
                                                     const Sample* other,
                                                     int periods,
                                                     bool is_known) const
{
    const Matrix sums = products(own, other, periods);
    const double energy = sums.squaredNorm();
    if (!std::isnormal(energy)) {
        return {};
    }
    Fft fft(power_of_two_from(4 * periods));
    float most = 0;
    double cycles = 0;
    Eigen::Index best = 0;
    for (Eigen::Index lag = 0; lag < sums.cols(); ++lag) {
        fft.in.head(periods) = (sums.col(lag) / std::sqrt(energy)).cast<Sample>();
        fft.forward();
        if (const int bin = strongest_bin(fft.out); power_of(fft.out[bin]) > most) {
            most = power_of(fft.out[bin]);
            cycles = std::remainder(1.0 * bin / length_of(fft.out), 1.0);
            best = lag;
        }
    }
    const Vector line = sums.col(best);
    if (most < least_line_ratio * line.squaredNorm() / energy) {
        return {};
    }
    const Vector rough = parts_of(line, cycles);
    const int apart = periods / frame_parts * (frame_parts / 2);
    cycles +=
        std::arg(rough.tail(frame_parts / 2).sum() * std::conj(rough.head(frame_parts / 2).sum())) /
        two_pi / apart;

    const Vector parts = parts_of(line, cycles);
    const double turned_cycles = std::abs(cycles) * periods;
    const double steadiness = power_of(parts.sum()) / frame_parts / parts.squaredNorm();
    const bool is_slow = turned_cycles < slow_cycles;
    if (steadiness < (is_slow && !is_known ? slow_steady_share : steady_share) ||
        (turned_cycles < least_cycles && !is_known)) {
        return 0;
    }
    const auto beat_size = [&](const Sample* samples) {
        return std::abs(
            parts_of(products(samples, samples, periods).col(sums.cols() / 2), cycles).sum());
    };
    const bool is_beat =
        !is_slow && beat_size(own) * beat_size(other) > beat_share * power_of(parts.sum());
    return is_beat ? 0 : cycles;
}

} // namespace gr::smccm
