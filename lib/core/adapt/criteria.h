// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/constellation.h"
#include "recipe.h"

namespace gr::smccm {

/// Measures how wrong an output is. The bound then says whether that is worth an update.
class Criterion
{
public:
    Criterion() = default;
    Criterion(const Criterion&) = delete;
    Criterion& operator=(const Criterion&) = delete;
    virtual ~Criterion() = default;

    /// The squared error. `distance_power` is the squared distance from output to decision.
    virtual float error_power(Sample output, float distance_power) const = 0;

    /// The error that the wanted user causes even with a perfect filter.
    virtual double error_floor() const { return 0; }

    /// What the symbol with this index is taken to be, given the nearest constellation point.
    virtual Sample decision(Sample nearest, std::uint64_t /*index*/) const { return nearest; }

    /// Whether the taps begin at zero, so that a zero output does not mean silence.
    virtual bool starts_from_zero_taps() const { return false; }
};

class ConstantModulusCriterion final : public Criterion
{
public:
    float error_power(Sample output, float /*distance_power*/) const override
    {
        const float error = power_of(output) - 1;
        return error * error;
    }
};

class DecisionDirectedCriterion final : public Criterion
{
public:
    /// Scaled to be on average as large as the modulus error, so that one bound serves both.
    float error_power(Sample /*output*/, float distance_power) const override
    {
        return 2 * distance_power;
    }
};

class OutputPowerCriterion final : public Criterion
{
public:
    explicit OutputPowerCriterion(double error_floor) : d_error_floor(error_floor) {}

    float error_power(Sample output, float /*distance_power*/) const override
    {
        return power_of(output);
    }
    double error_floor() const override { return d_error_floor; }

private:
    double d_error_floor;
};

class TrainedCriterion final : public Criterion
{
public:
    explicit TrainedCriterion(std::vector<Sample> training) : d_training(std::move(training)) {}

    float error_power(Sample /*output*/, float distance_power) const override
    {
        return distance_power;
    }
    Sample decision(Sample nearest, std::uint64_t index) const override
    {
        return index < d_training.size() ? d_training[index] : nearest;
    }
    bool starts_from_zero_taps() const override { return true; }

private:
    std::vector<Sample> d_training;
};

/// The criterion of a cost, for as long as the loop is not told to trust its decisions.
inline std::unique_ptr<Criterion> make_criterion(Cost cost, const DespreaderSettings& settings)
{
    switch (cost) {
    case Cost::minimum_variance:
        return std::make_unique<OutputPowerCriterion>(settings.nu);
    case Cost::matched:
        return std::make_unique<OutputPowerCriterion>(0);
    case Cost::trained:
        return std::make_unique<TrainedCriterion>(settings.training);
    default:
        return std::make_unique<ConstantModulusCriterion>();
    }
}

} // namespace gr::smccm
