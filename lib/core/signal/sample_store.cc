// SPDX-License-Identifier: GPL-3.0-or-later
#include "sample_store.h"

#include "antennas.h"
#include "oscillator.h"

#include <algorithm>
#include <stdexcept>

namespace gr::smccm {

SampleStore::SampleStore(int samples_per_chip,
                         int antennas,
                         std::int64_t first_chip,
                         std::int64_t capacity_chips)
    : d_samples_per_chip(samples_per_chip),
      d_antennas(antennas),
      d_interpolator(interpolation_pulse(4), 1.0 / 512),
      d_capacity_samples(samples_per_chip * capacity_chips + d_interpolator.taps()),
      d_first_sample(samples_per_chip * first_chip),
      d_end_sample(d_first_sample)
{
}

Sample* SampleStore::extend(std::size_t samples)
{
    if (d_end_sample - first_sample() + samples > d_capacity_samples) {
        throw std::length_error("the sample store is full; this is a fault in gr-smccm");
    }
    // Pages that are never used cost nothing, and growing would copy the rest.
    d_samples.reserve(2 * d_capacity_samples * d_antennas);
    const std::size_t held = d_samples.size();
    d_samples.resize(held + samples * d_antennas);
    d_end_sample += static_cast<std::int64_t>(samples);
    return d_samples.data() + held;
}

void SampleStore::mark_blanked(const Span& span)
{
    if (!d_blanked.empty() && span.first < d_blanked.back().end + 1) {
        d_blanked.back().end = span.end;
    } else {
        d_blanked.push_back(span);
    }
}

bool SampleStore::is_erased(const Span& symbol) const
{
    // Pulses that come once a symbol never take this much.
    constexpr double erased_share = 0.65;
    double blanked = 0;
    auto span = std::partition_point(d_blanked.begin(), d_blanked.end(),
                                     [&](const Span& each) { return each.end <= symbol.first; });
    for (; span != d_blanked.end() && span->first < symbol.end; ++span) {
        blanked += span->within(symbol).size();
    }
    return blanked > erased_share * symbol.size();
}

void SampleStore::release_before(double chip)
{
    d_blanked.erase(d_blanked.begin(),
                    std::find_if(d_blanked.begin(), d_blanked.end(),
                                 [&](const Span& each) { return each.end > chip; }));
    const std::int64_t held = d_end_sample - d_first_sample;
    const auto released =
        std::clamp<std::int64_t>(static_cast<std::int64_t>(d_samples_per_chip * chip) -
                                     d_interpolator.taps() - d_first_sample,
                                 0, held);
    d_released_samples = released;
    if (2 * released > held) { // so that few samples move twice
        d_samples.erase(d_samples.begin(), d_samples.begin() + released * d_antennas);
        d_first_sample += released;
        d_released_samples = 0;
    }
}

double SampleStore::available_until() const
{
    return static_cast<double>(end_sample() - d_interpolator.taps()) / d_samples_per_chip;
}

std::size_t SampleStore::index_of(std::int64_t first, std::size_t count) const
{
    const std::int64_t index = first - d_first_sample;
    if (index < static_cast<std::int64_t>(d_released_samples) ||
        first + static_cast<std::int64_t>(count) > d_end_sample) {
        throw std::out_of_range("a span outside the sample store was read; this is a fault in "
                                "gr-smccm");
    }
    return index * d_antennas;
}

const Sample* StoreView::samples(std::int64_t first, std::int64_t count) const
{
    thread_local std::vector<Sample> sum; // it soon has its full size, and then allocates no more
    const Sample* stored = store->samples(first, count);
    if (overlay == nullptr) {
        return stored;
    }
    sum.assign(stored, stored + count * store->antennas());
    overlay->add_to(first, count, sum.data());
    return sum.data();
}

void StoreView::read(const ChipRun& run, int count, Sample* chips) const
{
    const int rate = store->samples_per_chip();
    const Resampler& interpolator = store->interpolator();
    const double whole_samples = std::floor(rate * run.start);
    const std::int64_t first = static_cast<std::int64_t>(whole_samples) - interpolator.lead();
    const std::uint64_t position = to_position(rate * run.start - whole_samples);
    const std::uint64_t step = to_position(rate * run.spacing);
    const auto span = static_cast<std::int64_t>((position + (count - 1) * step) / one_sample) +
                      interpolator.taps();
    const int antennas = store->antennas();
    const Sample* const stored = samples(first, span);
    for (int antenna = 0; antenna < antennas; ++antenna, chips += count) {
        if (position == 0 && step % one_sample == 0) {
            copy_samples(stored + 1L * interpolator.lead() * antennas + antenna,
                         static_cast<int>(step / one_sample) * antennas, count, chips, 1);
        } else {
            interpolator.run(samples_of(stored, static_cast<int>(span), antenna, antennas),
                             position, step, count, chips);
        }
        if (run.phase_rad != 0 || run.step_rad != 0) {
            rotate(chips, count, -run.phase_rad, -run.step_rad);
        }
    }
}

Block StoreView::read_windows(const ChipRun& run,
                              int count,
                              int period_chips,
                              int window_chips) const
{
    Block chips((count - 1L) * period_chips + window_chips, store->antennas());
    read(run, static_cast<int>(chips.rows()), chips.data());
    Block windows(window_chips * chips.cols(), count);
    for (Eigen::Index i = 0; i < count; ++i) {
        for (Eigen::Index antenna = 0; antenna < chips.cols(); ++antenna) {
            std::copy_n(&chips(i * period_chips, antenna), window_chips,
                        &windows(antenna * window_chips, i));
        }
    }
    return windows;
}

} // namespace gr::smccm
