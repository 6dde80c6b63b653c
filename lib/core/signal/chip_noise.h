// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks.h"

#include <gnuradio/smccm/core/receiver.h>

namespace gr::smccm {

/// A chip after its matched filter, so many chips from its peak. It is also the correlation of the
/// noise there.
double chip_response(double chips, const ReceiverSettings& settings);

/// Makes that noise about white again within the signal's band, at its power in one sample.
class NoiseEqualizer
{
public:
    NoiseEqualizer(const ReceiverSettings& settings, int stored_samples_per_chip);

    /// Samples beyond either end count as zero, so this is a symmetric matrix. `out` may be `in`.
    /// The count is of values, with so many antennas side by side.
    void run(const Sample* in, int count, int antennas, Sample* out) const;
    /// That divides by the noise's spectrum, as a matched filter must.
    void run_twice(const Sample* in, int count, int antennas, Sample* out) const
    {
        run(in, count, antennas, out);
        run(out, count, antennas, out);
    }
    /// In samples, to either side
    int reach() const { return length_of(d_taps) / 2; }

private:
    Eigen::VectorXf d_taps;
};

} // namespace gr::smccm
