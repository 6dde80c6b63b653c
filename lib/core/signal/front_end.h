// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "antenna_branch.h"
#include "jammers/antenna_whitener.h"
#include "jammers/pulse_blanker.h"
#include "jammers/stages.h"
#include "sample_store.h"

#include <gnuradio/smccm/core/receiver.h>

namespace gr::smccm {

/// What all codes share, from a radio's samples to the sample store: pulse blanking, DC removal,
/// tuning, the chip matched filter, the channel filter, the levelling of several antennas' noise,
/// and the removal of narrowband jammers. It works on blocks of about 1024 chips, so the store
/// grows at the same samples however the input is cut.
class FrontEnd
{
public:
    /// `margin_chips` of silence stand before the input, and after it once it has ended. Between
    /// pushes, readers may leave up to `history_chips` of the store unreleased.
    FrontEnd(const std::vector<Code>& codes,
             const ReceiverSettings& settings,
             int margin_chips,
             std::int64_t history_chips);

    FrontEnd(const FrontEnd&) = delete;
    FrontEnd& operator=(const FrontEnd&) = delete;
    ~FrontEnd() = default;

    /// The samples for each chip in the store.
    static int stored_rate_for(const ReceiverSettings& settings);

    /// Takes samples up to the end of a block, and returns how many. Each has a value for every
    /// antenna.
    std::size_t push(const Sample* samples, std::size_t count);
    void finish();
    const bool& finished() const { return d_finished; }

    /// These act from the next sample on, and from the next block.
    void tune(double cycles_per_sample);
    void set_remove_jammers(bool remove) { d_removes_jammers = remove; }

    SampleStore& store() { return d_store; }
    const SampleStore& store() const { return d_store; }

    const AntennaWhitener& whitener() const { return d_whitener; }

    double chip_at(double sample) const { return (sample - d_origin_sample) / d_samples_per_chip; }
    double sample_at(double chip) const { return d_origin_sample + chip * d_samples_per_chip; }
    std::uint64_t samples_taken() const { return d_samples_taken; }
    std::uint64_t invalid_samples() const { return d_invalid_samples; }
    std::uint64_t blanked_samples() const { return d_pulses.blanked_samples(); }
    std::uint64_t jammed_samples() const;

private:
    void process_block(bool ending);

    int d_antennas;
    int d_stored_samples_per_chip;
    PulseBlanker d_pulses;
    Resampler d_matched_filter;
    std::deque<AntennaBranch> d_branches;
    AntennaWhitener d_whitener;
    std::vector<NarrowbandStage> d_narrowband; // one for each antenna
    bool d_removes_jammers;
    std::uint64_t d_step;
    double d_samples_per_chip;
    double d_origin_sample;
    int d_margin_chips;
    std::size_t d_block_samples;

    // The input to each stage in turn
    std::vector<Sample> d_block;
    std::vector<Sample> d_blanked;
    Streams d_streams;
    std::vector<Sample> d_cleaned;
    SampleStore d_store;

    std::uint64_t d_samples_taken = 0;
    std::uint64_t d_invalid_samples = 0;
    bool d_finished = false;
};

} // namespace gr::smccm
