// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "presence.h"
#include "signature_fit.h"

namespace gr::smccm {

/// Measures the channel from a block of windows and their decided symbols, with the interference
/// weighed down. Unlike a despreader's own estimate it has no lag. It never allocates.
class ChannelProbe
{
public:
    struct Reading
    {
        double centroid_chips; ///< of the channel's power, from the start of the window
        double error_power;    ///< of the best filter, up to a constant factor
        double mismatch;
    };

    /// Weighing the interference down takes a covariance.
    enum class Weighting : std::uint8_t
    {
        whitened,
        none
    };

    ChannelProbe(const CodeSpace& space, Weighting weighting);

    void add(const Sample* window, Complex decision);

    /// For the windows added since the last call, from a user of about this power.
    Reading read(double signal_power);
    void clear();

    /// The same for one burst in a block of windows, all at once. This does allocate.
    Reading read(const Matrix& windows,
                 const Presence& presence,
                 const Vector& decisions,
                 double signal_power);

    /// Those behind the last reading.
    const WindowStatistics& statistics() const { return d_read; }

private:
    void add_waiting();
    Reading judge(double signal_power);

    const CodeSpace& d_space;
    Vector d_window;
    Matrix d_waiting; // windows that are not yet in the covariance, which takes many at once faster
    int d_waiting_windows = 0;
    Matrix d_waiting_sum;
    WindowStatistics d_statistics; // its matrix holds the covariance until read() inverts it
    WindowStatistics d_read;
    SignatureFit d_fit;
};

} // namespace gr::smccm
