// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algebra.h"

#include <optional>

namespace gr::smccm {

/// One stream for each antenna
using Streams = std::vector<std::vector<Sample>>;

/// Radios with oscillators of their own hear everything on different carriers. The product of two
/// such streams has a spectral line at the difference. This finds it, and tunes it out.
class AntennaAligner
{
public:
    AntennaAligner(int antennas, int period_chips, int samples_per_chip);

    /// Turns the next samples of the streams.
    void tune(Streams& streams);

    /// Measures on so many periods of the latest turned samples, from `first` on. If it finds an
    /// offset it turns them again, leaving the phase at `pivot` as it is.
    void review(Streams& latest, int first, int periods, int pivot);

    /// How far each antenna's carrier lies above the others'. All are 0 if they are coherent.
    const std::vector<double>& offsets_cycles_per_symbol() const { return d_offsets; }

private:
    Matrix products(const Sample* own, const Sample* other, int periods) const;
    std::optional<double>
    offset_between(const Sample* own, const Sample* other, int periods, bool is_known) const;

    int d_samples_per_chip;
    int d_period_samples;
    std::vector<double> d_offsets;
    std::vector<double> d_phases_rad; // at the next sample
};

} // namespace gr::smccm
