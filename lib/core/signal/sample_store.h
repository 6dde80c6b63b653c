// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algebra.h"
#include "pulses.h"

namespace gr::smccm {

/// A way to read the stream at the chip rate. Times are in chips from the start of the input.
struct ChipRun
{
    double start = 0;
    double spacing = 1;
    double phase_rad = 0; ///< of the carrier to remove
    double step_rad = 0;  ///< from one chip to the next
};

/// The recent past of the stream, at a few samples a chip. Reading consumes nothing, so any span
/// that is still held can be replayed, at any timing and carrier and by any number of users.
class SampleStore
{
public:
    /// The first sample will be that of `first_chip`. At most `capacity_chips` can be held.
    SampleStore(int samples_per_chip, std::int64_t first_chip, std::int64_t capacity_chips);

    /// Room for so many more samples, zeroed. Throws std::length_error past the capacity.
    Sample* extend(std::size_t samples);

    /// Nothing before this time will be read again.
    void release_before(double chip);

    /// Chips can be read up to this time.
    double available_until() const;

    /// Throws std::out_of_range for a span that is not held.
    void read(const ChipRun& run, int count, Sample* chips) const;

    /// So many windows, one a column and `period_chips` apart.
    Matrix read_windows(const ChipRun& run, int count, int period_chips, int window_chips) const;

private:
    int d_samples_per_chip;
    Resampler d_interpolator;
    std::size_t d_capacity_samples;
    std::vector<Sample> d_samples;
    std::int64_t d_first_sample;
    std::size_t d_released_samples = 0;
};

} // namespace gr::smccm
