// SPDX-License-Identifier: GPL-3.0-or-later
#include "residual.h"

namespace gr::smccm {

Residual::Residual(const SampleStore& input, int period_chips, bool is_shared)
    : d_input(input), d_cell_shift(std::ilogb(2 * period_chips * input.samples_per_chip()))
{
    const std::int64_t cells = input.capacity_chips() * samples_per_chip() >> d_cell_shift;
    const int ring_cells = power_of_two_from(static_cast<int>(cells) + 2);
    d_changes.resize(is_shared ? ring_cells : 0);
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

/// Calls `visit(place in the rings, its first sample)`.
template <typename Visitor>
void Residual::for_each_cell(const Range& samples, const Visitor& visit) const
{
    const std::int64_t cell_samples = std::int64_t{1} << d_cell_shift;
    for (std::int64_t at = samples.first & -cell_samples; at < samples.end; at += cell_samples) {
        visit(cell_of(at), at);
    }
}

void Residual::remember(const Range& samples)
{
    Range run;
    const auto keep_run = [&] {
        if (run = run.within(store().held()); !run.is_empty()) {
            const Sample* const values = store().samples(run.first, run.size());
            d_before.runs.push_back(run);
            d_before.values.insert(d_before.values.end(), values, values + run.size() * antennas());
        }
        run = {};
    };
    for_each_cell(samples, [&](std::size_t cell, std::int64_t first) {
        if (d_is_remembered[cell] == 0) {
            d_is_remembered[cell] = 1;
            d_before.energies.push_back(d_changes[cell]);
            run = run.joined({first, first + (std::int64_t{1} << d_cell_shift)});
        } else if (!run.is_empty()) {
            keep_run();
        }
    });
    keep_run();
}

void Residual::give_changes(Changes& changes)
{
    Sample* before = d_before.values.data();
    auto energy = d_before.energies.begin();
    for (const Range& run : d_before.runs) {
        for_each_cell(run, [&](std::size_t cell, std::int64_t /*first*/) {
            d_is_remembered[cell] = 0;
            *energy = d_changes[cell] - *energy;
            ++energy;
        });
        const int count = length_of(run) * antennas();
        kernels().add_scaled(-1, store().samples(run.first, run.size()), count, before);
        before += count;
    }
    std::swap(changes, d_before);
    d_before.runs.clear();
    d_before.values.clear();
    d_before.energies.clear();
}

void Residual::take_changes(const Changes& changes)
{
    const Sample* values = changes.values.data();
    auto energy = changes.energies.begin();
    for (const Range& run : changes.runs) {
        for_each_cell(
            run, [&](std::size_t cell, std::int64_t /*first*/) { d_changes[cell] += *energy++; });
        if (const Range held = run.within(store().held()); !held.is_empty()) {
            kernels().add_scaled(-1, values + (held.first - run.first) * antennas(),
                                 length_of(held) * antennas(), change(held));
        }
        values += run.size() * antennas();
    }
}

} // namespace gr::smccm
