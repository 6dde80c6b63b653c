// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/fft.h"

namespace gr::smccm {

/// Fits a constant-envelope jammer to a frame: one chirp, which may begin or end inside it. That
/// takes far less of the users with it than clearing its bins would, and leaves no click where it
/// is keyed or hops. It never allocates.
class ChirpFit
{
public:
    ChirpFit(int frame_samples, int hop_samples);

    /// Subtracts the strongest chirp from the frame, if it has about the power expected and most of
    /// that of its span. With `continues`, the last frame's chirp is tried first.
    bool subtract(std::vector<Sample>& frame, float expected_power, bool continues);

    /// Whether the last one subtracted begins or ends inside the frame.
    bool has_edge() const { return d_last.end - d_last.first < d_size; }

private:
    /// amplitude * exp(j (frequency t + sweep t^2)) over [first, end), with t = 0 mid-frame.
    struct Chirp
    {
        double frequency_rad = 0;
        double sweep_rad = 0;
        int first = 0;
        int end = 0;
        Complex amplitude;

        double energy() const { return power_of(amplitude) * (end - first); }
    };

    Chirp search(const std::vector<Sample>& frame);
    double strongest_frequency(int first, int end);
    void remove_carrier(const std::vector<Sample>& frame, const Chirp& chirp);
    void fit_span(Chirp& chirp) const;
    void fit_phase(Chirp& chirp) const;
    Chirp refine(const std::vector<Sample>& frame, Chirp chirp, int rounds);

    int d_size;
    int d_hop_samples;
    Chirp d_last;
    std::vector<Sample> d_conjugate_carrier;
    std::vector<Sample> d_level; // the frame, with the carrier removed
    Fft d_fft;                   // twice the frame
};

} // namespace gr::smccm
