// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/algebra.h"

#include <algorithm>
#include <cmath>

namespace gr::smccm {

/// Which parts of the gain a block's errors may move.
struct GainCorrections
{
    bool magnitude = false;
    bool frequency = false;
    bool bandwidth = false;
    double baseline_error_power = 1;
};

/// The complex gain behind the filter: an AGC and a second-order carrier loop. They follow fading
/// and the carrier at O(1), which leaves the updates for the interference.
///
/// The carrier loop steers its own bandwidth. Phase errors that repeat those before them show that
/// it lags; errors that undo them, that it follows noise. At the widest it takes each symbol's
/// phase from the one before, which is soft differential detection.
class GainLoop
{
public:
    /// The phase moves each symbol, and all else once in so many.
    static constexpr int block_symbols = 8;

    /// The share of a phase error that is corrected at once. The narrowest costs 0.04 dB.
    static constexpr double narrowest_bandwidth = 1.0 / 32;
    static constexpr double widest_bandwidth = 1;

    /// What changes each symbol. It is small, so that a copy can stay in registers.
    struct Phase
    {
        Sample gain = 1; ///< the next symbol's
        Sample step = 1;
        float bandwidth = 0;
        float past_errors = 0; ///< each weighted by how much of its correction is left

        // Sums over the block
        Sample errors = 0;
        float error_energy = 0;
        float past_energy = 0;
        float agreement = 0;

        /// `error` is output * conj(decision - output).
        [[gnu::always_inline]] void advance(Sample error)
        {
            const float error_rad = error.imag();
            errors += error;
            error_energy += error_rad * error_rad;
            past_energy += past_errors * past_errors;
            agreement += error_rad * past_errors;
            past_errors = (1 - bandwidth) * past_errors + error_rad;
            const float turn_rad = bandwidth * error_rad;
            gain = times(times(gain, step), Sample(1 - turn_rad * turn_rad / 2, -turn_rad));
        }
    };

    /// A `bandwidth` of 0 leaves the phase alone.
    void start(Complex gain, double rotation_rad, double bandwidth)
    {
        d_magnitude = std::abs(gain);
        d_phase = {Sample(gain), 1, static_cast<float>(bandwidth)};
        set_rotation(rotation_rad);
    }

    /// Sets the magnitude that brings the mean of all powers given so far to 1.
    void level(double power)
    {
        d_levelled_energy += power;
        d_magnitude = std::sqrt(static_cast<double>(++d_levelled_symbols) / d_levelled_energy);
        restore_magnitude();
    }

    Phase& phase() { return d_phase; }
    Sample gain() const { return d_phase.gain; }
    double magnitude() const { return d_magnitude; }
    float block_phase_error_power() const { return d_phase.error_energy / block_symbols; }
    double bandwidth() const { return d_phase.bandwidth; }
    double rotation_rad() const { return d_rotation_rad; }

    void set_rotation(double rotation_rad)
    {
        d_rotation_rad = rotation_rad;
        d_step = std::polar(1.0, -rotation_rad);
        d_phase.step = Sample(d_step);
    }

    void finish_block(const GainCorrections& corrections)
    {
        Phase& phase = d_phase;
        if (corrections.magnitude) {
            d_magnitude *=
                1 + std::clamp(agc_gain * phase.errors.real(), -largest_agc_step, largest_agc_step);
        }
        restore_magnitude();
        if (corrections.frequency && phase.bandwidth > 0) {
            const double critical_gain = 0.25 * phase.bandwidth * phase.bandwidth;
            const double change_rad =
                std::min(critical_gain, largest_frequency_gain) * phase.errors.imag();
            d_rotation_rad += change_rad;
            d_step = times(d_step, {1 - change_rad * change_rad / 2, -change_rad});
            d_step *= 1.5 - 0.5 * power_of(d_step);
            phase.step = Sample(d_step);
        }
        if (corrections.bandwidth && phase.bandwidth > 0) {
            const double correlation =
                phase.agreement /
                std::sqrt(static_cast<double>(phase.error_energy) * phase.past_energy + 1e-20);
            const double widest = std::clamp(slip_limit / corrections.baseline_error_power,
                                             narrowest_bandwidth, widest_bandwidth);
            phase.bandwidth = static_cast<float>(
                std::clamp(phase.bandwidth * (1 + steering_gain * (correlation - steering_bias)),
                           narrowest_bandwidth, widest));
        }
        phase.errors = 0;
        phase.error_energy = phase.past_energy = phase.agreement = 0;
    }

private:
    static constexpr double agc_gain = 1.0 / 64; // one over its time constant in symbols
    static constexpr double largest_agc_step = 0.1;

    /// The frequency moves only once a block, so more than this would ring.
    static constexpr double largest_frequency_gain = 0.02;

    /// A loop that lags badly widens eightfold in about 120 symbols.
    static constexpr double steering_gain = 0.25;
    /// Keeps chance correlations from lifting it off its narrowest.
    static constexpr double steering_bias = 0.1;
    /// The most that bandwidth times error power may be. The loop's own phase noise is then 4
    /// degrees RMS; with more it slips.
    static constexpr double slip_limit = 0.016;

    void restore_magnitude()
    {
        const Complex gain = d_phase.gain;
        d_phase.gain = Sample(gain * (d_magnitude / std::sqrt(power_of(gain))));
    }

    Phase d_phase;
    double d_magnitude = 1;
    double d_rotation_rad = 0;
    Complex d_step = 1;
    double d_levelled_energy = 0;
    std::uint64_t d_levelled_symbols = 0;
};

} // namespace gr::smccm
