// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bound_averages.h"
#include "core/signal/noise_estimator.h"
#include "update_bound.h"

namespace gr::smccm {

/// The paper's PDB or PIDB, whichever the recipe names, with the RAKE and the noise estimate
/// that they need.
class DependentBound final : public UpdateBound
{
public:
    /// Both bounds stand `error_floor` above the paper's. It keeps the references.
    DependentBound(const Recipe& recipe,
                   const DespreaderSettings& settings,
                   double error_floor,
                   int window_size,
                   std::unique_ptr<NoiseEstimator> noise);

    void start() { d_averages.start(d_recipe.gamma - d_error_floor); }
    void restart_noise_estimate(double power) { d_noise->reset(power); }

    float power() const override;
    void observe(const HeardWindow& window) override;
    void follow(const Filter& filter) override;

private:
    const Recipe& d_recipe;
    const DespreaderSettings& d_settings;
    double d_error_floor;
    std::unique_ptr<NoiseEstimator> d_noise;
    BoundAverages d_averages;
    std::vector<Sample> d_rake;
    double d_taps_energy = 1;
};

} // namespace gr::smccm
