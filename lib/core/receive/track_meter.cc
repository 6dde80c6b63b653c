// SPDX-License-Identifier: GPL-3.0-or-later
#include "track_meter.h"

#include "core/signal/quantile.h"

namespace gr::smccm {
namespace {

/// In segments
constexpr double carrier_memory = 16;
constexpr double clock_memory = 512;

/// Until a track is about so many symbols long, its clock is reported as nearer to right.
constexpr double clock_prior_symbols = 16;

/// The median over the segments that a lock's first report tells of.
template <typename Value>
float median_from(const Record& record, std::int64_t index, Value Record::Segment::* member)
{
    std::array<float, Track::first_reported_symbols / segment_symbols> values{};
    const Range numbers = Record::segments_of({index, record.on.end});
    const int count = std::min(length_of(values), static_cast<int>(numbers.size()));
    for (int k = 0; k < count; ++k) {
        values[k] = static_cast<float>(record[numbers.first + k].*member);
    }
    return value_of_rank(values.data(), count, (count - 1) / 2);
}

} // namespace

void TrackMeter::follow(const Track& track, std::int64_t index)
{
    if (d_line.weight == 0) {
        d_first_misfit = median_from(track.record(), index, &Record::Segment::misfit);
        d_rotation_rad = median_from(track.record(), index, &Record::Segment::rotation_rad);
    }
    const Record::Segment& segment = track.record()[Record::segment_of(index)];
    const Samples& shape = segment.shape;
    const auto first_delay = static_cast<double>(segment.fingers->delays().first);
    double moment = 0;
    for (int tap = 0; tap * d_antennas < length_of(shape); ++tap) {
        moment += 1.0 * tap * power_at(shape, tap, d_antennas);
    }
    const double centre = first_delay + moment / std::max(energy_of(shape), 1e-20F);
    d_centre_chips = (centre - segment.peak_delay) / d_rate;

    d_line.weight = std::min(d_line.weight + 1, clock_memory);
    const double time = static_cast<double>(index) - d_line.time;
    const double delay = centre - d_line.delay;
    const double share = 1 / d_line.weight;
    d_line.time += share * time;
    d_line.delay += share * delay;
    d_line.variance = (1 - share) * (d_line.variance + share * time * time);
    d_line.covariance = (1 - share) * (d_line.covariance + share * time * delay);
    d_clock_ppm = -1e6 * d_line.covariance /
                  (d_line.variance + clock_prior_symbols * clock_prior_symbols) /
                  track.demodulator().period_samples();
    d_rotation_rad += (segment.rotation_rad - d_rotation_rad) / carrier_memory;

    // The taps lie whole chips from the strongest, and as evenly around the centre as they can.
    const int paths = length_of(d_channel) / d_antennas;
    const auto before =
        std::clamp<long>(std::lround((paths - 1) / 2.0 - d_centre_chips), 0, paths - 1);
    d_first_tap_chips = -static_cast<double>(before);
    for (int path = 0; path < paths; ++path) {
        const long tap = std::lround(segment.peak_delay - first_delay) + d_rate * (path - before);
        for (int antenna = 0; antenna < d_antennas; ++antenna) {
            d_channel[path * d_antennas + antenna] =
                tap >= 0 && tap * d_antennas < shape.size()
                    ? times(shape[tap * d_antennas + antenna], track.record().symbol(index).gain)
                    : 0;
        }
    }
    if (d_antennas > 1) {
        d_filter = segment.filter;
    }
}

void TrackMeter::describe(const AntennaWhitener& whitener, ReceiverStatus& status) const
{
    status.carrier_cycles_per_symbol = d_rotation_rad / two_pi;
    status.clock_ppm = d_clock_ppm;
    status.channel = d_channel;
    if (d_antennas > 1) {
        status.antenna_offsets_cycles_per_symbol = whitener.aligner().offsets_cycles_per_symbol();
    }
    if (d_filter.size() > 0) {
        Eigen::Map<Block> channel(status.channel.data(), d_antennas,
                                  length_of(d_channel) / d_antennas);
        channel = whitener.unmixing().cast<Sample>().lazyProduct(channel).eval();
        const Matrix taps = d_filter.reshaped(d_antennas, Eigen::AutoSize).cast<Complex>();
        const Matrix beam = projected(covariance_of(taps), whitener.mixing());
        const Block rows =
            (beam.transpose() / std::max(beam.trace().real(), 1e-300)).cast<Sample>();
        status.beam.assign(rows.data(), rows.data() + rows.size());
    }
}

} // namespace gr::smccm
