// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/algebra.h"
#include "core/pulses.h"

#include <gnuradio/smccm/core/receiver.h>

namespace gr::smccm {

/// A stretch of the stream at the chip rate. Times are in chips from the start of the input.
struct ChipRun
{
    double start = 0;
    double spacing = 1;
    double phase_rad = 0; ///< of the carrier to remove
    double step_rad = 0;  ///< from one chip to the next
};

/// What all codes share: DC removal, the chip matched filter, and a store of its output at two
/// samples a chip.
class FrontEnd
{
public:
    /// `margin_chips` of silence stand before the input, and after it once it has ended.
    FrontEnd(const ReceiverSettings& settings, int margin_chips);

    void push(const Sample* samples, std::size_t count);
    void finish();
    void discard_before(double chip);

    /// Chips can be read up to this time.
    double available_until() const;
    bool finished() const { return d_finished; }
    void read(const ChipRun& run, int count, Sample* chips) const;

    double chip_at(double sample) const { return (sample - d_origin_sample) / d_samples_per_chip; }
    double sample_at(double chip) const { return d_origin_sample + chip * d_samples_per_chip; }
    std::uint64_t samples_taken() const { return d_samples_taken; }
    std::uint64_t invalid_samples() const { return d_invalid_samples; }

private:
    void remove_dc();
    void filter();

    Resampler d_matched_filter;
    Resampler d_interpolator;
    std::uint64_t d_step;
    double d_samples_per_chip;
    double d_origin_sample;
    int d_margin_chips;

    std::vector<Sample> d_block; // waits for its DC estimate
    std::size_t d_block_samples;
    Complex d_dc = 0;
    double d_block_power = 0;
    int d_averaged_blocks = 0;

    std::vector<Sample> d_input;
    std::uint64_t d_position;
    std::vector<Sample> d_halves;
    std::int64_t d_first_half;

    std::uint64_t d_samples_taken = 0;
    std::uint64_t d_invalid_samples = 0;
    bool d_finished = false;
};

/// The despreader's windows over a run of chips, one a column.
Matrix windows_of(const Sample* chips, int count, int code_chips, int window_chips);

} // namespace gr::smccm
