// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels/kernels.h"

#include <array>
#include <cmath>
#include <functional>
#include <optional>

namespace gr::smccm {

constexpr std::uint64_t one_sample = std::uint64_t{1} << position_fraction_bits;

inline std::uint64_t to_position(double samples)
{
    return static_cast<std::uint64_t>(std::llround(samples * static_cast<double>(one_sample)));
}

/// An impulse response over time in input samples, which is zero beyond its reach.
struct Pulse
{
    std::function<double(double)> at;
    double reach;
};

/// sin(pi x) / (pi x), which is exactly zero at the other whole numbers.
double sinc(double x);

/// Of unit energy, over time in chips.
double root_raised_cosine(double chips, double rolloff);

/// A chip of about unit energy, over time in samples: a root raised cosine, or without a rolloff
/// the band-limited rectangle that sums a chip's samples. At one sample a chip both are a sinc.
Pulse chip_pulse(double samples_per_chip, std::optional<double> rolloff);

/// The filter matched to that chip, for output at so many samples a chip. A rectangular chip's also
/// keeps out what would alias there.
Pulse receive_pulse(double samples_per_chip,
                    std::optional<double> rolloff,
                    int output_samples_per_chip);

/// Of unit gain. It falls from there to 70 dB down within 0.3 of the chip rate on either side of
/// its cutoff.
Pulse low_pass_pulse(double cutoff_cycles_per_chip, double samples_per_chip);

/// A windowed sinc. It passes samples at whole positions unchanged.
Pulse interpolation_pulse(int reach);

/// Filters a stream with a pulse, at any fractional positions.
class Resampler
{
public:
    /// `resolution` is the largest tolerable timing error, in input samples.
    Resampler(const Pulse& pulse, double resolution);

    /// An output at position t reads `taps()` samples from in[floor(t)] on, with the pulse centred
    /// `lead()` samples later.
    int taps() const { return d_taps; }
    int lead() const { return d_taps / 2 - 1; }

    void
    run(const Sample* in, std::uint64_t position, std::uint64_t step, int count, Sample* out) const
    {
        kernels().resample({reinterpret_cast<const float*>(d_rows.data()), d_taps, d_phase_bits},
                           in, position, step, count, out);
    }

private:
    struct alignas(64) TapGroup
    {
        std::array<float, 2UL * resampler_tap_multiple> values;
    };

    int d_taps;
    int d_phase_bits;
    std::vector<TapGroup> d_rows;
};

} // namespace gr::smccm
