// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/sample_store.h"
#include "core/signal/window_layout.h"

#include <optional>

namespace gr::smccm {

/// The covariance of what nobody has rebuilt: unknown users, jammers and noise. It repeats with
/// the code period, so one measurement serves users at every timing.
class Interference
{
public:
    Interference(const SampleStore& residual, const WindowLayout& layout)
        : d_residual(residual), d_layout(layout)
    {
    }

    /// It is measured on so many periods from this chip, when it is next asked for.
    void choose_span(std::int64_t first_chip, int periods);

    /// Whether it is known to be more than white noise.
    bool is_worth_nulling();
    /// Whether it is known to be no more.
    bool is_white() { return is_known() && !is_worth_nulling(); }

    /// Only if so. For a window of chips that opens on this sample. What is weaker than
    /// `least_energy` a symbol counts as noise.
    Matrix inverse_at(std::int64_t sample, double least_energy);

private:
    /// With fewer periods than two for each tap, a covariance is mostly chance.
    bool is_known() const { return d_periods >= 2 * d_layout.window_chips(); }
    Matrix covariance(int phase, int chips) const;

    const SampleStore& d_residual;
    WindowLayout d_layout;
    std::int64_t d_first_chip = 0;
    int d_periods = 0;
    std::vector<Matrix> d_covariances; // of one wide window, for each sample within a chip
    std::optional<bool> d_is_worth_nulling = false;
    double d_noise_floor = 0;
};

} // namespace gr::smccm
