// SPDX-License-Identifier: GPL-3.0-or-later
#include "dependent_bound.h"

namespace gr::smccm {

DependentBound::DependentBound(const Recipe& recipe,
                               const DespreaderSettings& settings,
                               double error_floor,
                               int window_size,
                               std::unique_ptr<NoiseEstimator> noise)
    : d_recipe(recipe),
      d_settings(settings),
      d_error_floor(error_floor),
      d_noise(std::move(noise)),
      d_rake(window_size)
{
}

float DependentBound::power() const
{
    constexpr double least_bound = 1e-6; // 0 would mean that there is none
    const double average = d_recipe.bound == Bound::pdb ? d_averages.pdb : d_averages.pidb;
    const double bound = std::max(least_bound, average) + d_error_floor;
    return static_cast<float>(bound * bound);
}

void DependentBound::observe(const HeardWindow& window)
{
    if (!d_settings.noise_power) {
        d_noise->observe(window.chips);
    }
    if (window.gain_is_known) {
        Sample rake;
        kernels().filter_windows(d_rake.data(), length_of(d_rake), window.chips, 0, 1, &rake);
        const double noise_power = d_settings.noise_power.value_or(d_noise->power());
        d_averages.update(times(window.gain, rake), window.decision,
                          noise_power * d_taps_energy * power_of(Complex(window.gain)), d_settings);
    }
}

void DependentBound::follow(const Filter& filter)
{
    // The RAKE is scaled to answer the wanted user as the filter does.
    const Complex scale = dot(filter.signature, filter.taps) /
                          (d_settings.nu * dot(filter.signature, filter.signature).real());
    for (int n = 0; n < length_of(d_rake); ++n) {
        d_rake[n] = Sample(times(scale, filter.signature[n]));
    }
    d_taps_energy = dot(filter.taps, filter.taps).real();
}

} // namespace gr::smccm
