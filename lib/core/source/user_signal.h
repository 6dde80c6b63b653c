// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/algebra.h"
#include "talker.h"

#include <gnuradio/smccm/core/source.h>

#include <array>

namespace gr::smccm {

/// One user's symbols through its multipath channel, at its own chip rate.
class UserSignal
{
public:
    UserSignal(const Scenario& scenario, int user);

    void set_amplitude(double amplitude) { d_amplitude = amplitude; }

    /// Adds the next symbol to a window of code + paths - 1 chips, on every antenna.
    void add_next(Complex* window);

    /// The truth for the next symbol.
    void write_truth(Sample* symbol, Sample* channel) const;

    /// Moves on without transmitting.
    void skip();

private:
    static constexpr int rays_per_path = 16;

    void place_paths(const Scenario& scenario, const User& user, const RandomStream& random);
    void next_knot();
    void interpolate();
    Complex symbol() const
    {
        return d_talker ? d_talker->symbol() : d_points[d_symbols.bits(d_index) & d_point_mask];
    }
    double amplitude() const
    {
        return d_index >= d_enters_at && d_index < d_leaves_at
                   ? d_amplitude * (d_talker ? d_talker->level() : 1)
                   : 0;
    }

    RandomStream d_symbols;
    std::optional<Talker> d_talker; // in place of those
    std::array<Complex, 8> d_points;
    std::uint64_t d_point_mask;
    std::uint64_t d_index = 0;
    std::uint64_t d_enters_at;
    std::uint64_t d_leaves_at;
    double d_amplitude = 0;

    int d_paths;
    std::vector<int> d_delays; // of the taps that are not zero
    Matrix d_steering;         // a column for each of those
    Matrix d_shifted_codes;
    Vector d_taps;
    Vector d_weights;

    // Fading is computed at knots and is linear between them.
    Matrix d_rays;
    Matrix d_ray_steps;
    Vector d_knot_before;
    Vector d_knot_after;
    std::uint64_t d_knot_symbols = 0;
    std::uint64_t d_past_knot = 0;
    double d_held_norm = 0;
};

} // namespace gr::smccm
