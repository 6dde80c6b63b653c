// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/adapt/filter.h"
#include "core/adapt/recipe.h"

namespace gr::smccm {

/// A window that was neither silent nor invalid, as the loop saw it.
struct HeardWindow
{
    const Sample* chips;
    Sample gain; ///< from the filter's output to the symbol
    Sample decision;
    bool gain_is_known; ///< false before the first start
};

/// Decides which errors are large enough to update the filter.
class UpdateBound
{
public:
    UpdateBound() = default;
    UpdateBound(const UpdateBound&) = delete;
    UpdateBound& operator=(const UpdateBound&) = delete;
    virtual ~UpdateBound() = default;

    /// The bound, squared; 0 if every symbol updates.
    virtual float power() const = 0;
    virtual bool admits(float error_power) { return error_power > power(); }

    /// For a bound that moves with the signal, or with the filter.
    virtual void observe(const HeardWindow& /*window*/) {}
    virtual void follow(const Filter& /*filter*/) {}
};

class NoBound final : public UpdateBound
{
public:
    float power() const override { return 0; }
    bool admits(float /*error_power*/) override { return true; }
};

class FixedBound final : public UpdateBound
{
public:
    explicit FixedBound(const Recipe& recipe) : d_recipe(recipe) {}
    float power() const override { return static_cast<float>(d_recipe.gamma * d_recipe.gamma); }

private:
    const Recipe& d_recipe;
};

} // namespace gr::smccm
