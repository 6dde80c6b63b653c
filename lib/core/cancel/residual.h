// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/fft.h"
#include "core/signal/sample_store.h"

namespace gr::smccm {

/// The recent stream, less all that has been rebuilt so far. It also meters how much each stretch
/// has changed, so that work is done again only where that could matter.
class Residual
{
public:
    Residual(const SampleStore& input, int period_chips, std::int64_t capacity_chips)
        : d_store(input.samples_per_chip(),
                  input.first_sample() / input.samples_per_chip(),
                  capacity_chips),
          d_origin(input.first_sample()),
          d_open_from(d_origin),
          d_cell_shift(std::ilogb(cell_periods * period_chips * input.samples_per_chip())),
          d_changes(power_of_two_from(
              static_cast<int>(capacity_chips * input.samples_per_chip() >> d_cell_shift) + 2))
    {
    }

    const SampleStore& store() const { return d_store; }
    const Sample* samples(std::int64_t first, std::int64_t count) const
    {
        return d_store.samples(first, count);
    }

    /// The samples that may still change
    std::int64_t open_from() const { return d_open_from; }
    std::int64_t end() const { return d_store.end_sample(); }

    void append_from(const SampleStore& input, std::int64_t end_sample)
    {
        const std::int64_t count = end_sample - end();
        const Sample* const added = input.samples(end(), count);
        std::copy_n(added, count, d_store.extend(count));
    }

    /// So many chips before that sample can still be read.
    void close_before(std::int64_t sample, int kept_chips)
    {
        d_open_from = sample;
        d_store.release_before(static_cast<double>(sample) / d_store.samples_per_chip() -
                               kept_chips);
    }

    void subtract(std::int64_t first,
                  Sample factor,
                  const Eigen::VectorXcf& waveform,
                  float waveform_energy)
    {
        kernels().add_scaled(-factor, waveform.data(), length_of(waveform),
                             d_store.samples(first, waveform.size()));
        d_changes[cell_of(first + waveform.size() / 2) & (d_changes.size() - 1)] +=
            power_of(factor) * waveform_energy;
    }

    /// The energy of all changes in and near these samples. Only differences of it mean anything.
    double changes(std::int64_t first, std::int64_t end_sample) const
    {
        double sum = 0;
        for (std::size_t cell = cell_of(first); cell <= cell_of(end_sample); ++cell) {
            sum += d_changes[cell & (d_changes.size() - 1)];
        }
        return sum;
    }

private:
    static constexpr int cell_periods = 6; // at most

    std::size_t cell_of(std::int64_t sample) const { return (sample - d_origin) >> d_cell_shift; }

    SampleStore d_store;
    std::int64_t d_origin;
    std::int64_t d_open_from;
    int d_cell_shift;
    std::vector<double> d_changes; // a ring
};

} // namespace gr::smccm
