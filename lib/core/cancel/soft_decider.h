// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/constellation.h"

#include <algorithm>
#include <array>

namespace gr::smccm {

/// What a filter's output says of the symbol behind it. There are three explanations: a point of
/// the constellation, silence, or some other amplitude, as after a jump in gain or phase. So a
/// doubtful symbol is subtracted only in part, and an odd one as it was heard.
class SoftDecider
{
public:
    struct Decision
    {
        Sample amplitude; ///< its mean under all three, which is what to subtract
        Sample symbol;    ///< the mean point, if it is not silence
        float presence;   ///< the chance that it is not
    };

    explicit SoftDecider(Constellation constellation)
        : d_constellation(constellation),
          d_sure_noise_power(
              static_cast<float>(power_of(constellation.point(0) - constellation.point(1))) /
              sure_ratio)
    {
        for (int index = 0; index < constellation.order(); ++index) {
            d_points.at(index) = Sample(constellation.point(index));
        }
    }

    double step_rad() const { return d_constellation.step_rad(); }

    /// To the nearest point, or to silence
    float distance_power(Sample output) const
    {
        return std::min(d_constellation.error_power(output), power_of(output));
    }

    enum class Phase : std::uint8_t
    {
        steady,
        wanders, ///< its errors stand far above the noise, as under phase noise
        spins    ///< and they are as if the carrier had been lost
    };

    /// Unless the phase is steady, `turns` gets each output's share of it, by its neighbours.
    template <std::size_t Most>
    Phase judge_phase(const std::array<Sample, Most>& outputs,
                      int count,
                      float noise_energy,
                      std::array<Sample, Most>& turns) const
    {
        std::array<float, Most> errors_rad;
        float phase_energy = 0;
        float size_energy = 0;
        float step_energy = 0;
        for (int i = 0; i < count; ++i) {
            const Sample level = times(outputs[i], std::conj(d_constellation.nearest(outputs[i])));
            errors_rad[i] = level.imag();
            phase_energy += level.imag() * level.imag();
            const float step_rad = errors_rad[i] - errors_rad[std::max(i - 1, 0)];
            step_energy += step_rad * step_rad;
            size_energy += (level.real() - 1) * (level.real() - 1);
        }
        if (!(phase_energy > wander_ratio * std::max(size_energy, noise_energy / 2))) {
            return Phase::steady;
        }
        for (int i = 0; i < count; ++i) {
            const float sine = std::clamp((errors_rad[std::max(i - 1, 0)] + 2 * errors_rad[i] +
                                           errors_rad[std::min(i + 1, count - 1)]) /
                                              4,
                                          -1.0F, 1.0F);
            turns[i] = {std::sqrt(1 - sine * sine), sine};
        }
        // Beyond what noise adds, a lost carrier's steps have twice its errors' energy.
        return step_energy - 2 * size_energy < spin_ratio * phase_energy ? Phase::wanders
                                                                         : Phase::spins;
    }

    Decision decide(Sample output, float noise_power) const
    {
        const Sample nearest = d_constellation.nearest(output);
        if (is_sure(output, nearest, noise_power)) {
            return {nearest, nearest, 1};
        }
        const Points points = weigh_points(output, noise_power);
        const float silent = log_density(output, noise_power) + log_rare;
        const float odd = log_density(output, odd_power + noise_power) + log_rare;
        const float best = std::max({points.log_density, silent, odd});
        const float as_point = std::exp(points.log_density - best);
        const float as_odd = std::exp(odd - best);
        const float sum = as_point + as_odd + std::exp(silent - best);
        const Sample amplitude =
            as_point * points.mean + as_odd * odd_power / (odd_power + noise_power) * output;
        return {amplitude / sum, points.mean, (as_point + as_odd) / sum};
    }

    /// The log likelihood ratio of a symbol, roughly in place, against the other two, and against
    /// one whose carrier has been lost.
    float evidence(Sample output, float noise_power) const
    {
        if (is_sure(output, d_constellation.nearest(output), noise_power)) {
            return sure_evidence;
        }
        const float rough_power = noise_power + rough_error_power;
        float otherwise = std::max(log_density(output, rough_power),
                                   log_density(output, odd_power + noise_power)) -
                          presence_bias;
        if (rough_power < clear_phase_noise_power) {
            const float off_circle = std::sqrt(power_of(output)) - 1;
            otherwise =
                std::max(otherwise, -off_circle * off_circle / rough_power -
                                        std::log(4 * static_cast<float>(M_PI) * rough_power) / 2);
        }
        return weigh_points(output, rough_power).log_density - otherwise;
    }

private:
    /// Silence and odd amplitudes each have a prior of 1%. The latter have this mean power.
    static constexpr float log_rare = -4.6F;
    static constexpr float odd_power = 2;

    /// Leaving a symbol in the residual does more harm than subtracting a silent one.
    static constexpr float presence_bias = 0.2F;

    /// Sixteen symbols of noise pass this about once in a hundred times.
    static constexpr float wander_ratio = 2;
    static constexpr float spin_ratio = 1.5F;

    /// Ten degrees of phase, which a few symbols may be off by without the user being lost
    static constexpr float rough_error_power = 0.03F;

    /// With more noise, points cannot be told from a circle.
    static constexpr float clear_phase_noise_power = 0.4F;

    /// With points this far apart over the noise, and no more error than that, all else is under
    /// 2%.
    static constexpr float sure_ratio = 50;
    static constexpr float usual_error_ratio = 4;
    static constexpr float sure_evidence = 1; // what such a symbol has on average

    struct Points
    {
        Sample mean;
        float log_density;
    };

    bool is_sure(Sample output, Sample nearest, float noise_power) const
    {
        return noise_power < d_sure_noise_power &&
               power_of(output - nearest) < usual_error_ratio * noise_power;
    }

    static float log_density(Sample value, float power)
    {
        return -power_of(value) / power - std::log(power);
    }

    Points weigh_points(Sample output, float noise_power) const
    {
        constexpr float negligible = 12;
        const float least = d_constellation.error_power(output);
        Sample mean = 0;
        float sum = 0;
        for (int index = 0; index < d_constellation.order(); ++index) {
            const float excess = (power_of(output - d_points[index]) - least) / noise_power;
            const float weight = excess > negligible ? 0 : excess > 0 ? std::exp(-excess) : 1;
            mean += weight * d_points[index];
            sum += weight;
        }
        if (sum == 0) { // by rounding
            return {d_constellation.nearest(output), -least / noise_power};
        }
        return {mean / sum,
                std::log(sum / (static_cast<float>(d_constellation.order()) * noise_power)) -
                    least / noise_power};
    }

    Constellation d_constellation;
    float d_sure_noise_power;
    std::array<Sample, 8> d_points{};
};

} // namespace gr::smccm
