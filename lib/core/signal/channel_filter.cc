// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_filter.h"

namespace gr::smccm {
namespace {

/// It passes the main lobe, and is 70 dB down from 1.45 times the chip rate.
constexpr double cutoff_cycles_per_chip = 1.15;

/// Shares of the power outside that. Matched-filtered noise has 0.07 there, and chips have less.
constexpr double neighbour_share = 0.25;
constexpr double neighbour_gone_share = 0.15;

/// The share is measured on one sample in so many.
constexpr int probe_spacing = 13;

} // namespace

ChannelFilter::ChannelFilter(int samples_per_chip)
    : d_filter(low_pass_pulse(cutoff_cycles_per_chip, samples_per_chip), 1),
      d_input(d_filter.lead())
{
}

bool ChannelFilter::hears_neighbour(int count) const
{
    double outside = 0;
    double whole = 0;
    for (int n = 0; n < count; n += probe_spacing) {
        Sample inside;
        d_filter.run(&d_input[n], 0, 0, 1, &inside);
        outside += power_of(Complex(d_input[n + d_filter.lead()] - inside));
        whole += power_of(Complex(d_input[n + d_filter.lead()]));
    }
    return outside > (d_narrow ? neighbour_gone_share : neighbour_share) * whole;
}

void ChannelFilter::run(std::vector<Sample>& samples, bool ending)
{
    d_input.insert(d_input.end(), samples.begin(), samples.end());
    if (ending) {
        d_input.resize(d_input.size() + d_filter.taps() - 1 - d_filter.lead());
    }
    const int count = std::max(0, length_of(d_input) - d_filter.taps() + 1);
    samples.resize(count);
    d_narrow = hears_neighbour(count);
    if (d_narrow) {
        d_filter.run(d_input.data(), 0, one_sample, count, samples.data());
    } else {
        std::copy_n(d_input.begin() + d_filter.lead(), count, samples.begin());
    }
    d_input.erase(d_input.begin(), d_input.begin() + count);
}

} // namespace gr::smccm
