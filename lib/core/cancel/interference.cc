// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference.h"

#include "core/acquire/detection.h"

namespace gr::smccm {

void Interference::choose_span(std::int64_t first_chip, int periods)
{
    d_first_chip = first_chip;
    d_periods = periods;
    d_covariances.clear();
    d_is_worth_nulling = is_known() ? std::nullopt : std::optional(false);
}

/// Of so many chips, from this sample within the first.
Matrix Interference::covariance(int phase, int chips) const
{
    const int period = d_layout.period_chips;
    const double start =
        static_cast<double>(d_first_chip) + 1.0 * phase / d_residual.samples_per_chip();
    const Matrix stream =
        StoreView{&d_residual}.read_windows({start}, 1, 0, (d_periods - 1) * period + chips);
    Matrix covariance(chips, chips);
    kernels().gram(stream.data(), chips, period, d_periods, 1.0 / d_periods, covariance.data());
    return covariance;
}

bool Interference::is_worth_nulling()
{
    // Of the power that lies in the noise floor. One user at 9 dB brings Gold-31's under it.
    constexpr double white_share = 0.8;
    if (!d_is_worth_nulling) {
        const int size = d_layout.window_chips();
        const Matrix window = covariance(0, size);
        const double power = window.trace().real() / size;
        d_noise_floor = noise_floor(loaded_inverse(window, 1e-6 * power + 1e-40));
        d_is_worth_nulling = d_noise_floor < white_share * power * (1 - 1.0 * size / d_periods);
    }
    return *d_is_worth_nulling;
}

Matrix Interference::inverse_at(std::int64_t sample, double least_energy)
{
    const int rate = d_residual.samples_per_chip();
    const int period = d_layout.period_chips;
    const int size = d_layout.window_chips();
    for (int phase = length_of(d_covariances); phase < rate; ++phase) {
        d_covariances.push_back(covariance(phase, size + period - 1));
    }
    const std::int64_t period_samples = 1L * rate * period;
    const std::int64_t place =
        ((sample - rate * d_first_chip) % period_samples + period_samples) % period_samples;
    return loaded_inverse(d_covariances[place % rate].block(place / rate, place / rate, size, size),
                          std::max(d_noise_floor, least_energy));
}

} // namespace gr::smccm
