// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/acquire/lock_thresholds.h"

#include <algorithm>
#include <cmath>

namespace gr::smccm {

/// Averages the squared distance from outputs to decisions, and says what it shows. The ratios are
/// empirical; benchmarks/accuracy.py and capture.py judge a change.
class LockDetector
{
public:
    explicit LockDetector(Modulation modulation) : d_thresholds(lock_thresholds(modulation)) {}

    void restart(double error_power)
    {
        d_latest = d_short_term = d_long_term = d_baseline = error_power;
        d_phase_term = error_power / 2;
    }

    /// Takes the means over a block of eight symbols: of the error, and of its part in phase.
    void observe(double error_power, double phase_error_power)
    {
        d_phase_term += (phase_error_power - d_phase_term) / long_term_blocks;
        d_latest = error_power;
        d_short_term += (error_power - d_short_term) / short_term_blocks;
        d_long_term += (error_power - d_long_term) / long_term_blocks;
        d_baseline = std::min(d_long_term, d_baseline * baseline_rise + least_baseline);
    }

    bool allows_lock() const { return std::max(d_short_term, d_long_term) < d_thresholds.acquire; }

    bool holds_lock() const
    {
        return d_short_term < d_thresholds.drop_short_term &&
               d_long_term < d_thresholds.drop_long_term && !phase_slips();
    }

    /// Whether a block with this error, not yet observed, is poor enough to look into.
    bool stands_out(double error_power) const { return error_power > disturbed_ratio * d_baseline; }

    /// Whether a block with this output power holds only what was noise before.
    bool signal_vanished(double output_power) const
    {
        return d_baseline < vanishing_baseline && output_power < vanished_power;
    }

    /// The last block was far worse than those before.
    bool error_spike() const { return d_latest > spike_ratio * d_long_term; }

    /// Errors are well above their baseline, as after a user has entered.
    bool disturbed() const { return d_short_term > disturbed_ratio * d_baseline; }

    /// Whether decisions are mostly right, given a lock.
    bool decisions_reliable() const
    {
        return !(disturbed() && d_short_term > d_thresholds.acquire);
    }

    /// Whether decisions have been so poor that another user could have captured the filter, which
    /// the constraint cannot prevent once the wanted one has gone.
    bool suspects_capture() const
    {
        return (disturbed() && d_short_term > disturbed_capture_share * d_thresholds.acquire) ||
               (error_spike() && d_latest > one_lost_symbol_error_power);
    }

    /// Whether they are as poor, but no worse than usual.
    bool is_marginal() const { return d_short_term > d_thresholds.acquire; }

    bool low_snr() const { return d_baseline > low_snr_share * d_thresholds.acquire; }
    double baseline_error_power() const { return d_baseline; }
    double error_power() const { return d_long_term; }

private:
    /// A constellation that turns stays near its decisions, but all its error is in phase.
    bool phase_slips() const
    {
        return d_phase_term > d_thresholds.slipping_phase &&
               d_phase_term > slipping_share * d_long_term;
    }

    static constexpr double slipping_share = 0.55; // noise gives a half or less
    static constexpr double short_term_blocks = 4;
    static constexpr double long_term_blocks = 16;

    /// The baseline follows the long average down at once, and up by 3 dB in about 190 symbols.
    static constexpr double baseline_rise = 1.03;
    static constexpr double least_baseline = 1e-9; // so that it can rise from zero

    /// In steady Gaussian noise, each is about four standard deviations above the mean.
    static constexpr double spike_ratio = 2.5;
    static constexpr double disturbed_ratio = 1.7;

    /// Shares of the threshold that acquires a lock; a half is 3 dB short of it.
    static constexpr double disturbed_capture_share = 0.5;
    static constexpr double low_snr_share = 0.5;

    /// Above 7 dB, a block with the signal in it is this faint less than once in 10^5.
    static constexpr double vanishing_baseline = 0.16;
    static constexpr double vanished_power = 0.28;

    /// What one lost symbol adds to a block's mean. SG can change users within three symbols.
    static constexpr double one_lost_symbol_error_power = 0.1;

    LockThresholds d_thresholds;
    double d_latest = 1;
    double d_short_term = 1;
    double d_long_term = 1;
    double d_baseline = 1;
    double d_phase_term = 0.5;
};

} // namespace gr::smccm
