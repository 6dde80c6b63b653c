// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/code_space.h"
#include "core/signal/window_statistics.h"

namespace gr::smccm {

/// The channel that best explains a measured signature (the statistics' cross-correlation), with
/// the interference weighed down.
class SignatureFit
{
public:
    explicit SignatureFit(const CodeSpace& space)
        : d_space(space),
          d_whitened_shifts(space.shifts()),
          d_normal(space.channel_size(), space.channel_size()),
          d_whitened(space.window_size())
    {
    }

    void run(const WindowStatistics& statistics)
    {
        const Matrix& inverse = statistics.inverse_covariance;
        const bool weighted = inverse.size() != 0;
        d_whitened = statistics.cross_correlation;
        if (weighted) {
            multiply(inverse, d_space.shifts(), d_whitened_shifts);
            multiply(inverse, statistics.cross_correlation.data(), d_whitened.data());
        }
        PathVector correlations(d_space.channel_size());
        multiply_adjoint(d_space.shifts(), d_whitened.data(), correlations.data());
        hermitian_product(d_space.shifts(), d_whitened_shifts, d_normal);
        channel = correlations;
        solve_in_place(d_normal, channel);

        whole = dot(d_whitened, statistics.cross_correlation).real();
        explained = dot(correlations, channel).real();
        mismatch = 1 - explained / whole;
        if (weighted) {
            // The covariance holds the signal too, which magnifies a mismatch by the SINR.
            mismatch *= (1 - whole) / (1 - whole + explained);
        }
    }

    const CodeSpace& space() const { return d_space; }

    PathVector channel;
    double whole = 0;     ///< the signature's weighted energy
    double explained = 0; ///< the channel's part of it
    double mismatch = 1;  ///< the share that no channel explains

private:
    const CodeSpace& d_space;
    Matrix d_whitened_shifts;
    Matrix d_normal;
    Vector d_whitened;
};

} // namespace gr::smccm
