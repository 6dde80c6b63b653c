// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_estimator.h"

#include "strong_subspace.h"

#include <algorithm>

namespace gr::smccm {
namespace {

constexpr int blocks_per_noise_measurement = 8;

class EigenvalueNoiseEstimator final : public NoiseEstimator
{
public:
    explicit EigenvalueNoiseEstimator(int window_size)
        : NoiseEstimator(window_size, 3 * window_size),
          d_sum(Matrix::Zero(window_size, window_size)),
          d_solver(window_size)
    {
    }

private:
    void add(const Vector& window) override { add_outer(d_sum, window.data(), window.data(), 1); }
    void clear() override { d_sum.setZero(); }

    double measure(int windows) override
    {
        d_solver.solve(d_sum, false);
        const int count = noise_dimensions(d_solver.values(), windows);
        // Each signal dimension has absorbed one window's worth of the noise.
        const int signal_dimensions = length_of(d_solver.values()) - count;
        return std::max(0.0, d_solver.values().head(count).mean() / (windows - signal_dimensions));
    }

    Matrix d_sum;
    HermitianSolver d_solver;
};

class ChipPowerNoiseEstimator final : public NoiseEstimator
{
public:
    explicit ChipPowerNoiseEstimator(int window_size)
        : NoiseEstimator(window_size, 16), d_window_size(window_size)
    {
    }

private:
    void add(const Vector& window) override { d_energy += dot(window, window).real(); }
    void clear() override { d_energy = 0; }
    double measure(int windows) override { return d_energy / (windows * d_window_size); }

    int d_window_size;
    double d_energy = 0;
};

} // namespace

NoiseEstimator::NoiseEstimator(int window_size, int block_windows)
    : d_block_windows(block_windows), d_window(window_size)
{
}

void NoiseEstimator::reset(double power)
{
    clear();
    d_power = power;
    d_position = 0;
}

void NoiseEstimator::observe(const Sample* window)
{
    if (d_position < d_block_windows) {
        kernels().widen(window, 1, length_of(d_window), d_window.data());
        add(d_window);
    }
    if (++d_position == d_block_windows) {
        d_power = measure(d_block_windows);
        clear();
    }
    d_position %= blocks_per_noise_measurement * d_block_windows;
}

std::unique_ptr<NoiseEstimator> make_eigenvalue_noise_estimator(int window_size)
{
    return std::make_unique<EigenvalueNoiseEstimator>(window_size);
}

std::unique_ptr<NoiseEstimator> make_chip_power_noise_estimator(int window_size)
{
    return std::make_unique<ChipPowerNoiseEstimator>(window_size);
}

} // namespace gr::smccm
