// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

namespace gr::smccm {

/// Which samples lie in pulses? A hidden Markov model has a quiet and a loud state, and learns
/// their powers and how often they change (Baum and Welch). So a weak pulse is told by its
/// neighbours if pulses are long, and by its own size if they are short. Only making one allocates.
class PulseMask
{
public:
    explicit PulseMask(int most_samples) : d_ratios(most_samples), d_loud(most_samples) {}

    /// The quiet state has at most `most_floor` of power. False if the loud one is not clearly
    /// above it.
    bool find(const Eigen::Ref<const Eigen::ArrayXf>& powers, float most_floor);

    /// For each of those samples, the chance that it lies in a pulse
    const Eigen::ArrayXf& loud() const { return d_loud; }
    /// The mean length of those pulses
    float pulse_samples() const { return d_pulse_samples; }

private:
    struct Model
    {
        float quiet_power;
        float loud_power;
        float rise; ///< the chance of a change, at each sample
        float fall;
    };

    Model improve(const Model& model, const Eigen::Ref<const Eigen::ArrayXf>& powers);

    Eigen::ArrayXf d_ratios; // of the quiet state's likelihood to the loud one's
    Eigen::ArrayXf d_loud;
    float d_pulse_samples = 0;
};

} // namespace gr::smccm
