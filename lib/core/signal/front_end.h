// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sample_store.h"

#include <gnuradio/smccm/core/receiver.h>

namespace gr::smccm {

/// What all codes share: DC removal and the chip matched filter, whose output fills a sample store.
class FrontEnd
{
public:
    /// push() takes at most this many samples, which keeps the buffers small and in cache.
    static constexpr std::size_t piece_samples = 8192;

    /// `margin_chips` of silence stand before the input, and after it once it has ended. Between
    /// pushes, readers may leave up to `history_chips` of the store unreleased.
    FrontEnd(const ReceiverSettings& settings, int margin_chips, std::int64_t history_chips);

    void push(const Sample* samples, std::size_t count);
    void finish();
    bool finished() const { return d_finished; }

    SampleStore& store() { return d_store; }
    const SampleStore& store() const { return d_store; }

    double chip_at(double sample) const { return (sample - d_origin_sample) / d_samples_per_chip; }
    double sample_at(double chip) const { return d_origin_sample + chip * d_samples_per_chip; }
    std::uint64_t samples_taken() const { return d_samples_taken; }
    std::uint64_t invalid_samples() const { return d_invalid_samples; }

private:
    void remove_dc();
    void filter();

    Resampler d_matched_filter;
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
    SampleStore d_store;

    std::uint64_t d_samples_taken = 0;
    std::uint64_t d_invalid_samples = 0;
    bool d_finished = false;
};

} // namespace gr::smccm
