// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/pulses.h"
#include "user_signal.h"

namespace gr::smccm {

/// One user as a radio hears it: pulse-shaped, delayed, and with its own clock and carrier.
class RadioUser
{
public:
    RadioUser(const Scenario& scenario, int user, const Resampler& shaper);

    /// Turns a pulse over samples into one over chips.
    static Resampler make_shaper(const Scenario& scenario);

    void set_amplitude(double amplitude) { d_signal.set_amplitude(amplitude); }

    /// Adds the next samples, at most a symbol's worth.
    void add_next(std::vector<Sample>& samples);

private:
    void append_symbol();

    UserSignal d_signal;
    const Resampler& d_shaper;
    int d_code_chips;
    int d_antennas;
    Vector d_window;
    std::vector<Sample> d_chips;
    std::vector<Sample> d_shaped;
    std::uint64_t d_silent_chips; // of the delay, still to be sent
    std::uint64_t d_position;
    std::uint64_t d_step;
    double d_phase_rad = 0;
    double d_phase_step_rad;
};

/// Drops a window's first code period and moves the echoes behind it to the front.
inline void shift_window(Vector& window, int period_values)
{
    const int echoes = length_of(window) - period_values;
    std::copy_n(window.data() + period_values, echoes, window.data());
    std::fill_n(window.data() + echoes, period_values, Complex());
}

} // namespace gr::smccm
