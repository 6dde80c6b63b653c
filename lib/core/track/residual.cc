// SPDX-License-Identifier: GPL-3.0-or-later
#include "residual.h"

namespace gr::smccm {

Residual::Residual(const SampleStore& input, int period_chips, Sharing sharing)
    : d_input(input), d_cell_shift(std::ilogb(2 * period_chips * input.samples_per_chip()))
{
    const std::int64_t cells = input.capacity_chips() * samples_per_chip() >> d_cell_shift;
    const int ring_cells = power_of_two_from(static_cast<int>(cells) + 2);
    d_changes.resize(sharing == Sharing::none ? 0 : ring_cells);
    d_is_remembered.resize(sharing == Sharing::lanes ? ring_cells : 0);
}

void Residual::subtract(std::int64_t first,
                        int stride,
                        const Sample* amplitudes,
                        int count,
                        const Samples& waveform,
                        float energy)
{
    for (; count > 0 && amplitudes[0] == Sample(); --count, ++amplitudes) {
        first += stride;
    }
    while (count > 0 && amplitudes[count - 1] == Sample()) {
        --count;
    }
    if (count == 0) {
        return;
    }
    const int length = length_of(waveform) / antennas();
    const Range samples{first, first + (count - 1L) * stride + length};
    Sample* const values = change(samples);
    if (!d_is_remembered.empty()) {
        remember(samples);
    }
    PerSymbol<Sample> factors;
    for (int i = 0; i < count; ++i) {
        factors[i] = -amplitudes[i];
        if (const float added = energy * power_of(amplitudes[i]);
            !d_changes.empty() && std::isfinite(added)) {
            d_changes[cell_of(first + 1L * i * stride + length / 2)] += added;
        }
    }
    kernels().add_to_windows(factors.data(), count, waveform.data(), length_of(waveform),
                             stride * antennas(), values);
}

/// Where to write these samples.
Sample* Residual::change(const Range& samples)
{
    if (!d_copy) {
        d_copy.emplace(d_input);
    }
    d_touched_until = std::max(d_touched_until, samples.end);
    d_changed_from = d_changes.empty() ? d_changed_from : std::min(d_changed_from, samples.first);
    return d_copy->samples(samples.first, samples.size());
}

void Residual::remember(const Range& samples)
{
    const std::int64_t cell_samples = std::int64_t{1} << d_cell_shift;
    for (std::int64_t at = samples.first & -cell_samples; at < samples.end; at += cell_samples) {
        if (std::exchange(d_is_remembered[cell_of(at)], 1) == 0) {
            const Range cell = Range{at, at + cell_samples}.within(store().held());
            const Sample* const values = store().samples(cell.first, cell.size());
            d_before.cells.push_back({cell, d_changes[cell_of(at)]});
            d_before.values.insert(d_before.values.end(), values,
                                   values + cell.size() * antennas());
        }
    }
}

void Residual::give_changes(Changes& changes)
{
    Sample* before = d_before.values.data();
    for (Changes::Cell& cell : d_before.cells) {
        const std::size_t place = cell_of(cell.samples.first);
        d_is_remembered[place] = 0;
        cell.energy = d_changes[place] - cell.energy;
        auto values = Samples::Map(before, cell.samples.size() * antennas());
        values =
            Samples::Map(store().samples(cell.samples.first, cell.samples.size()), values.size()) -
            values;
        before += values.size();
    }
    std::swap(changes, d_before);
    d_before.cells.clear();
    d_before.values.clear();
}

void Residual::take_changes(const Changes& changes)
{
    const Sample* values = changes.values.data();
    for (const Changes::Cell& cell : changes.cells) {
        if (const Range held = cell.samples.within(store().held()); !held.is_empty()) {
            kernels().add_scaled(1, values + (held.first - cell.samples.first) * antennas(),
                                 length_of(held) * antennas(), change(held));
            d_changes[cell_of(held.first)] += cell.energy;
        }
        values += cell.samples.size() * antennas();
    }
}

} // namespace gr::smccm
