// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/constellation.h"

#include <array>
#include <optional>

namespace gr::smccm {

/// A change of the gain that would make the latest outputs clean again.
struct GainStep
{
    Complex gain;        ///< for the next symbol
    double rotation_rad; ///< of the carrier, each symbol
    double error_power;  ///< that those outputs would have had
    bool changes_magnitude;
};

/// Finds steps in level, phase or frequency that are too sudden for the gain loop, by a likelihood
/// ratio test on the last few outputs. It never allocates.
class StepDetector
{
public:
    explicit StepDetector(Constellation constellation) : d_constellation(constellation) {}

    /// A filter output before the gain, and the squared error that it had after it.
    void add(Sample filtered, float error_power)
    {
        d_filtered[d_count % longest_span] = filtered;
        d_error_powers[d_count++ % longest_span] = error_power;
    }
    void clear() { d_count = 0; }

    /// The mean power of the last so many outputs, before the gain.
    double mean_power(int symbols) const;

    /// Given the gain loop's state, and the error power of a loop that holds.
    std::optional<GainStep> find(Complex gain, double rotation_rad, double baseline) const;

private:
    static constexpr std::size_t longest_span = 32;

    double modulus_error_power(int span) const;
    std::optional<GainStep> fit(int span, Complex gain, double rotation_rad, double baseline) const;

    Constellation d_constellation;
    std::array<Sample, longest_span> d_filtered{};
    std::array<float, longest_span> d_error_powers{};
    std::uint64_t d_count = 0;
};

} // namespace gr::smccm
