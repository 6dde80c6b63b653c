// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fingers.h"

namespace gr::smccm {

/// Whitens fingers against so many windows. Their span holds all the nulls, so the cost grows with
/// the code's length times their count. A long window's interference is moreover told from a few
/// hundred of its samples, which show any user who is strong enough to do harm.
class Lesson
{
public:
    /// It keeps the references.
    Lesson(const Plan& plan, const Fingers& white, Eigen::Index windows);

    /// Each window is given once, before solve().
    void set_window(Eigen::Index number, const Sample* window);

    struct Result
    {
        std::shared_ptr<const Fingers> fingers; ///< null if the windows were silent or invalid
        Eigen::ArrayXf left_out_shares;         ///< as the whitener has them
        float loading_energy = 0; ///< over all the windows, as if they had been taken whole
    };
    /// For this noise in one sample, with the shares of so many windows.
    Result solve(float noise_power, Eigen::Index first, Eigen::Index count) const;

private:
    void listen(const Sample* window, Sample* fingers);

    const Plan& d_plan;
    const Fingers& d_white;
    std::vector<Eigen::Index> d_samples; // empty if windows are taken whole
    Block d_windows;
    Block d_heard; // by each finger, in each whole window

    Samples d_window_turns; // that take the carrier out of a window
    Samples d_finger_turns; // and put it back into the fingers
    Samples d_padded;
    Samples d_wide;
};

} // namespace gr::smccm
