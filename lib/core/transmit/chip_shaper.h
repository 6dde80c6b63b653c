// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/pulses.h"

namespace gr::smccm {

/// Chips to samples of the same power, a code period at a time. A sample depends on no later chip
/// than its own, so a burst can be sent to its end before the next is known.
class ChipShaper
{
public:
    /// No chip reaches a sample that is more than so many chips later.
    static constexpr int memory_chips = 16;

    ChipShaper(int period_chips, double samples_per_chip, std::optional<double> rolloff);

    /// The most that a sample can be, where no chip is above 1.
    double peak() const { return d_peak; }

    /// Where the next period's chips go, once ready() is 0.
    Sample* next_period();

    std::uint64_t ready() const { return samples_until(d_position); }
    /// At most ready().
    void write(Sample* samples, int count);

    /// How many samples so many more periods will give, once ready() is 0.
    std::uint64_t samples_for(std::uint64_t periods) const;

private:
    std::uint64_t samples_until(std::uint64_t position) const;

    std::optional<Resampler> d_resampler; // none for rectangular chips
    double d_peak = 1;
    std::uint64_t d_step;
    std::uint64_t d_period;
    std::uint64_t d_position;    // of the next sample, in the latest period
    std::vector<Sample> d_chips; // some of the period before, then the latest
};

} // namespace gr::smccm
