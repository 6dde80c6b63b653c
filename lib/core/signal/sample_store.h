// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks.h"
#include "pulses.h"
#include "span.h"

namespace gr::smccm {

/// A way to read the stream at the chip rate. Times are in chips from the start of the input.
struct ChipRun
{
    double start = 0;
    double spacing = 1;
    double phase_rad = 0; ///< of the carrier to remove
    double step_rad = 0;  ///< from one chip to the next

    /// The same run, from so many chips later.
    ChipRun moved(double chips) const
    {
        return {start + chips * spacing, spacing, phase_rad + chips * step_rad, step_rad};
    }
};

/// A signal on a store's own samples, which a reader adds to them.
class Overlay
{
public:
    Overlay() = default;
    Overlay(const Overlay&) = default;
    Overlay& operator=(const Overlay&) = default;
    virtual ~Overlay() = default;

    virtual void add_to(std::int64_t first, std::int64_t count, Sample* samples) const = 0;
};

/// The recent past of the stream, at a few samples a chip. Reading consumes nothing, so any span
/// that is still held can be replayed, at any timing and carrier and by any number of users. Each
/// sample has a value for every antenna.
class SampleStore
{
public:
    /// The first sample will be that of `first_chip`. At most `capacity_chips` can be held.
    SampleStore(int samples_per_chip,
                int antennas,
                std::int64_t first_chip,
                std::int64_t capacity_chips);

    /// Room for so many more samples, zeroed. Throws std::length_error past the capacity.
    Sample* extend(std::size_t samples);

    /// Nothing before this time will be read again.
    void release_before(double chip);

    /// This span has been blanked. They come in order of time.
    void mark_blanked(const Span& span);
    bool has_blanks() const { return !d_blanked.empty(); }
    /// Whether so little of a symbol is left that it tells nothing, not even that it is silent.
    bool is_erased(const Span& symbol) const;

    /// Chips can be read up to this time.
    double available_until() const;

    int samples_per_chip() const { return d_samples_per_chip; }

    int antennas() const { return d_antennas; }
    std::int64_t capacity_chips() const
    {
        return static_cast<std::int64_t>(d_capacity_samples) / d_samples_per_chip;
    }

    /// The samples that are held
    std::int64_t first_sample() const
    {
        return d_first_sample + static_cast<std::int64_t>(d_released_samples);
    }
    std::int64_t end_sample() const { return d_end_sample; }
    Range held() const { return {first_sample(), end_sample()}; }

    /// So many samples as they are stored. Throws std::out_of_range for a span that is not held.
    const Sample* samples(std::int64_t first, std::size_t count) const
    {
        return d_samples.data() + index_of(first, count);
    }
    Sample* samples(std::int64_t first, std::size_t count)
    {
        return d_samples.data() + index_of(first, count);
    }

    const Resampler& interpolator() const { return d_interpolator; }

private:
    std::size_t index_of(std::int64_t first, std::size_t count) const;

    int d_samples_per_chip;
    int d_antennas;
    Resampler d_interpolator;
    std::size_t d_capacity_samples;
    std::vector<Span> d_blanked;
    std::vector<Sample> d_samples;
    std::int64_t d_first_sample;
    std::int64_t d_end_sample;
    std::size_t d_released_samples = 0;
};

/// A store to read from, with any overlay added. Reading throws as SampleStore::samples() does.
struct StoreView
{
    const SampleStore* store;
    const Overlay* overlay = nullptr;

    /// Valid until this thread next reads.
    const Sample* samples(std::int64_t first, std::int64_t count) const;

    /// So many chips of one antenna after another
    void read(const ChipRun& run, int count, Sample* chips) const;

    /// So many windows, one a column and `period_chips` apart. Each has one antenna after another.
    Block read_windows(const ChipRun& run, int count, int period_chips, int window_chips) const;
};

} // namespace gr::smccm
