// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/algebra.h"

namespace gr::smccm {

/// A covariance of only the windows selected since users last came or went. Forgetting alone would
/// keep the null of a strong user who has left for thousands of symbols.
class CovarianceReset
{
public:
    explicit CovarianceReset(int window_size)
        : d_windows(window_size, window_size),
          d_matrix(window_size, window_size),
          d_scratch(window_size)
    {
    }

    void start()
    {
        d_recent_energy = d_usual_energy = 0;
        d_missing_windows = 0;
        d_was_disturbed = false;
    }

    /// A change is a disturbance that has passed, or a step in the received power. True once as
    /// many windows as there are taps have come since.
    bool observe(const Vector& window, bool disturbed)
    {
        constexpr double steady_ratio = 0.8;
        const double energy = dot(window, window).real();
        if (d_usual_energy == 0) {
            d_recent_energy = d_usual_energy = energy;
        }
        d_recent_energy += (energy - d_recent_energy) / 16;
        d_usual_energy += (energy - d_usual_energy) / 128;
        const bool changed = d_was_disturbed || d_recent_energy < steady_ratio * d_usual_energy ||
                             d_usual_energy < steady_ratio * d_recent_energy;
        d_was_disturbed = disturbed;
        if (disturbed) {
            d_missing_windows = 0;
            return false;
        }
        if (d_missing_windows == 0) {
            if (!changed) {
                return false;
            }
            d_missing_windows = length_of(window);
        }
        d_usual_energy = d_recent_energy;
        d_windows.col(--d_missing_windows) = window;
        return d_missing_windows == 0;
    }

    const Matrix& inverse(double loading)
    {
        const int size = length_of(d_scratch);
        kernels().gram(d_windows.data(), size, size, size, 1, d_matrix.data());
        invert_in_place(d_matrix, loading, d_scratch);
        return d_matrix;
    }

private:
    Matrix d_windows;
    Matrix d_matrix;
    Vector d_scratch;
    double d_recent_energy = 0;
    double d_usual_energy = 0;
    int d_missing_windows = 0;
    bool d_was_disturbed = false;
};

} // namespace gr::smccm
