// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_estimator.h"

#include <algorithm>

namespace gr::smccm {

int noise_dimensions(const Eigen::VectorXd& eigenvalues, double windows)
{
    int count = length_of(eigenvalues);
    for (; count > 1; --count) {
        const double free_windows = std::max(1.0, windows - (length_of(eigenvalues) - count));
        const double edge = 1 + std::sqrt(count / free_windows);
        if (eigenvalues[count - 1] <= edge * edge * eigenvalues.head(count).mean()) {
            break;
        }
    }
    return count;
}

NoiseEstimator::NoiseEstimator(int window_chips, bool long_code)
    : d_block_windows(long_code ? 16 : 3 * window_chips),
      d_window(window_chips),
      d_sum(Matrix::Zero(long_code ? 0 : window_chips, long_code ? 0 : window_chips)),
      d_solver(static_cast<int>(d_sum.rows()))
{
}

void NoiseEstimator::reset(double power)
{
    d_sum.setZero();
    d_energy = 0;
    d_power = power;
    d_position = 0;
}

void NoiseEstimator::observe(const Sample* window)
{
    if (d_position < d_block_windows) {
        kernels().widen(window, 1, length_of(d_window), d_window.data());
        d_energy += dot(d_window, d_window).real();
        add_outer(d_sum, d_window.data(), d_window.data(), 1);
    }
    if (++d_position == d_block_windows) {
        finish_block();
    }
    d_position %= 8 * d_block_windows;
}

void NoiseEstimator::finish_block()
{
    const int size = length_of(d_window);
    if (d_sum.size() == 0) {
        d_power = d_energy / (d_block_windows * size);
    } else {
        d_solver.solve(d_sum, false);
        const int count = noise_dimensions(d_solver.values(), d_block_windows);
        // Each signal dimension has absorbed one window's worth of the noise.
        d_power = std::max(0.0, d_solver.values().head(count).mean() /
                                    (d_block_windows - (size - count)));
    }
    d_sum.setZero();
    d_energy = 0;
}

} // namespace gr::smccm
