// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/jammers/antenna_whitener.h"
#include "core/track/track.h"

namespace gr::smccm {

/// What a status tells of a track, as of its latest released segment.
class TrackMeter
{
public:
    TrackMeter(int paths, int samples_per_chip, int antennas)
        : d_rate(samples_per_chip), d_antennas(antennas), d_channel(1UL * paths * antennas)
    {
    }

    /// Another track begins.
    void restart() { d_line = {}; }
    void follow(const Track& track, std::int64_t index);

    double rotation_rad() const { return d_rotation_rad; }
    /// Of the symbols that the track began with
    double first_misfit() const { return d_first_misfit; }
    /// The delays of the channel's centre, and of the first of its `paths` best taps, in chips from
    /// the strongest path.
    double centre_chips() const { return d_centre_chips; }
    double first_tap_chips() const { return d_first_tap_chips; }

    /// In terms of the antennas themselves, before they were mixed
    void describe(const AntennaWhitener& whitener, ReceiverStatus& status) const;

private:
    /// The centre's delay against time, by least squares with forgetting
    struct Line
    {
        double weight = 0;
        double time = 0;
        double delay = 0;
        double variance = 0;
        double covariance = 0;
    };

    int d_rate;
    int d_antennas;
    std::vector<Sample> d_channel;
    Samples d_filter; // of several antennas
    double d_rotation_rad = 0;
    double d_first_misfit = 0;
    double d_centre_chips = 0;
    double d_first_tap_chips = 0;
    double d_clock_ppm = 0;
    Line d_line;
};

} // namespace gr::smccm
