// SPDX-License-Identifier: GPL-3.0-or-later
#include "identity_check.h"

#include <algorithm>

namespace gr::smccm {
namespace {

// These are empirical. benchmarks/capture.py and link.py count the wrong and the missed locks.

/// The share of a signature's energy that may lie outside a narrow code space, as when the channel
/// is a little longer than the window.
constexpr double model_mismatch = 0.25;

/// Any signature fits a wide code space fairly well, so that allowance shrinks as this power of the
/// share of dimensions left outside it.
constexpr int spare_share_exponent = 4;

/// Noise may cause this many times its expected mismatch, in the first look and in the second.
constexpr double first_noise_margin = 1.5;
constexpr double second_noise_margin = 2;

/// However noisy the decisions, the first look blames no more than this on them.
constexpr double largest_noise_mismatch = 0.2;

double spare_dimensions(const CodeSpace& space)
{
    return space.window_size() - space.channel_size();
}

double mismatch_allowance(const CodeSpace& space)
{
    return model_mismatch *
           std::pow(spare_dimensions(space) / space.window_size(), spare_share_exponent);
}

} // namespace

Identity check_whitened_identity(const SignatureFit& fit,
                                 const WindowStatistics& statistics,
                                 const Matrix& covariance,
                                 double error_power,
                                 double signal_power)
{
    const CodeSpace& space = fit.space();
    const double allowance = mismatch_allowance(space);
    const double from_noise =
        first_noise_margin * spare_dimensions(space) * error_power / statistics.windows;
    if (!(fit.mismatch < allowance + std::min(largest_noise_mismatch, from_noise))) {
        return {};
    }
    // Among many users few dimensions are left to tell codes apart in, so look again with only the
    // stronger users weighed down.
    const WindowStatistics loaded{statistics.cross_correlation,
                                  loaded_inverse(covariance, signal_power),
                                  statistics.windows,
                                  {}};
    SignatureFit second(space);
    second.run(loaded);
    const double occupied_dimensions =
        space.window_size() - signal_power * loaded.inverse_covariance.trace().real();
    const double noise =
        occupied_dimensions / statistics.windows * (1 - second.whole) / second.whole;
    const double noise_share = noise / (1 + noise);
    return {second.mismatch < allowance + second_noise_margin * noise_share,
            std::max(0.0, second.mismatch - noise_share) / allowance};
}

Identity check_mismatch(const CodeSpace& space, double mismatch)
{
    const double misfit = mismatch / mismatch_allowance(space);
    return {misfit < 1, misfit};
}

} // namespace gr::smccm
