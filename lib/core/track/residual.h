// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/fft.h"
#include "core/signal/sample_store.h"
#include "core/signal/span.h"

namespace gr::smccm {

/// The noise in one sample, as it was when a filter last found nothing else to null.
struct NoiseFloor
{
    float noise_power = 0;
    double chip = 0;
};

/// The recent stream, less all that tracks have rebuilt. While nothing is subtracted it holds no
/// samples of its own. If codes share it, it meters how much each stretch has changed, so that work
/// is done again only where that could matter.
class Residual
{
public:
    /// What has been subtracted from some samples, and added to the meters of their cells
    struct Changes
    {
        std::vector<Range> runs;      ///< of whole cells, where those are held
        std::vector<Sample> values;   ///< of one run after another
        std::vector<double> energies; ///< of one cell after another
    };

    /// It keeps the reference. Changes are metered in cells of about `period_chips`.
    Residual(const SampleStore& input, int period_chips, bool is_shared);

    const SampleStore& store() const { return d_copy ? *d_copy : d_input; }
    const SampleStore& input() const { return d_input; }
    int samples_per_chip() const { return d_input.samples_per_chip(); }
    int antennas() const { return d_input.antennas(); }
    bool is_untouched_from(double chip) const
    {
        return chip * samples_per_chip() >= static_cast<double>(d_touched_until);
    }

    NoiseFloor& noise_floor() { return d_noise_floor; }

    /// The symbols to work on lie in this span, which holds no gap. It ends at the frontier.
    const Span& span() const { return d_span; }
    /// Whether the span will grow no further.
    bool is_closed() const { return d_is_closed; }

    /// Takes in what the input has gained, and moves on.
    void advance(const Span& span, bool is_closed)
    {
        d_span = span;
        d_is_closed = is_closed;
        d_changed_from = INT64_MAX;
        if (d_copy) {
            const std::int64_t count = d_input.end_sample() - d_copy->end_sample();
            const Sample* const added = d_input.samples(d_copy->end_sample(), count);
            std::copy_n(added, count * antennas(), d_copy->extend(count));
        }
    }

    /// Nothing before this time will be read again.
    void release_before(double chip)
    {
        if (is_untouched_from(chip)) {
            d_copy.reset();
        } else if (d_copy) {
            d_copy->release_before(chip);
        }
    }

    /// Subtracts a waveform at so many amplitudes, `stride` samples apart. At unit amplitude, each
    /// counts as a change of so much energy.
    void subtract(std::int64_t first,
                  int stride,
                  const Sample* amplitudes,
                  int count,
                  const Samples& waveform,
                  float energy);

    /// Whether they are kept, to be given to a copy of it
    void keep_changes(bool keep) { d_is_remembered.assign(keep ? d_changes.size() : 0, 0); }
    /// Those that subtract() has made since the last call
    void give_changes(Changes& changes);
    /// Makes another copy's. Its own must have been given.
    void take_changes(const Changes& changes);

    /// The first sample that has changed since advance().
    std::int64_t changed_from() const { return d_changed_from; }

    /// The energy of all changes in and near these samples. Only differences of it mean anything.
    double changes(const Range& samples) const
    {
        double sum = 0;
        const std::int64_t cell_samples = std::int64_t{1} << d_cell_shift;
        for (std::int64_t at = samples.first; !d_changes.empty() && at < samples.end + cell_samples;
             at += cell_samples) {
            sum += d_changes[cell_of(at)];
        }
        return sum;
    }

private:
    Sample* change(const Range& samples);
    void remember(const Range& samples);
    template <typename Visitor>
    void for_each_cell(const Range& samples, const Visitor& visit) const;

    std::size_t cell_of(std::int64_t sample) const
    {
        return (sample >> d_cell_shift) & (length_of(d_changes) - 1);
    }

    const SampleStore& d_input;
    std::optional<SampleStore> d_copy;
    NoiseFloor d_noise_floor;
    Span d_span;
    bool d_is_closed = false;
    std::int64_t d_touched_until = INT64_MIN;
    int d_cell_shift;
    std::vector<double> d_changes; // a ring
    std::int64_t d_changed_from = INT64_MAX;

    // The cells that have changed and are not yet given, as they were before
    Changes d_before;
    std::vector<char> d_is_remembered; // a ring; empty unless changes are kept
};

} // namespace gr::smccm
