// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/antenna_aligner.h"
#include "core/signal/antenna_noise.h"
#include "core/signal/random.h"

namespace gr::smccm {

/// Mixes the antennas into as many streams with equal and independent noise, as all that follows
/// assumes. That levels unequal gains, and brings a broadband jammer down to the noise. Nothing is
/// combined, and no user is lost. A new mixing is a step in every user's channel, so it is kept for
/// as long as it serves. Before that, it brings the antennas to one carrier.
class AntennaWhitener
{
public:
    AntennaWhitener(int antennas, int period_chips, int samples_per_chip);

    /// Replaces the samples by those that are finished. With `ending`, that is all the rest.
    void run(Streams& streams, bool ending);

    int most_held_samples() const { return d_frame_symbols * d_period_samples; }
    /// From the antennas to the streams, and back
    const Matrix& mixing() const { return d_mixing; }
    const Matrix& unmixing() const { return d_unmixing; }
    const AntennaAligner& aligner() const { return d_aligner; }

private:
    Matrix windows_in(std::int64_t first, std::int64_t end) const;
    Matrix covariance_in(std::int64_t first, std::int64_t end) const;
    void review(std::int64_t first, std::int64_t end);
    bool is_due(const Matrix& covariance);
    void follow(const AntennaNoise& noise, int frames);
    void pass(std::int64_t end, Streams& out);

    int d_antennas;
    int d_samples_per_chip;
    int d_period_samples;
    int d_frame_symbols;

    AntennaAligner d_aligner;
    Streams d_held;
    std::int64_t d_first_sample = 0; // of those
    std::int64_t d_passed_samples = 0;

    Matrix d_mixing;
    Matrix d_unmixing;
    Matrix d_dead_projector;
    int d_live_directions = 0;
    double d_noise_power = 0; // in each stream

    Matrix d_levelling; // of all that the antennas held when the noise was last measured
    int d_unmeasured_frames = 0;
    int d_quiet_frames = 0;
    int d_waking_frames = 0;
    RandomStream d_filler{0, RandomStream::Purpose::noise, 0};
};

} // namespace gr::smccm
