// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/code_space.h"

namespace gr::smccm {

/// What a block of windows with decided symbols says of a user.
struct Evidence
{
    Vector signature;          ///< the mean of window times conjugate decision
    Matrix inverse_covariance; ///< empty for a long code
    int windows = 0;
};

/// The channel that best explains a signature, with the interference weighed down.
class SignatureFit
{
public:
    explicit SignatureFit(const CodeSpace& space)
        : d_space(space),
          d_whitened_shifts(space.shifts()),
          d_normal(space.paths(), space.paths()),
          d_whitened(space.window_chips())
    {
    }

    void run(const Evidence& evidence)
    {
        const Matrix& inverse = evidence.inverse_covariance;
        const bool weighted = inverse.size() != 0;
        d_whitened = evidence.signature;
        if (weighted) {
            multiply(inverse, d_space.shifts(), d_whitened_shifts);
            multiply(inverse, evidence.signature.data(), d_whitened.data());
        }
        PathVector correlations(d_space.paths());
        multiply_adjoint(d_space.shifts(), d_whitened.data(), correlations.data());
        hermitian_product(d_space.shifts(), d_whitened_shifts, d_normal);
        channel = correlations;
        solve_in_place(d_normal, channel);

        whole = dot(d_whitened, evidence.signature).real();
        explained = dot(correlations, channel).real();
        mismatch = 1 - explained / whole;
        if (weighted) {
            // The covariance holds the signal too, which magnifies a mismatch by the SINR.
            mismatch *= (1 - whole) / (1 - whole + explained);
        }
    }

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

inline double code_mismatch(const Evidence& evidence, const CodeSpace& space)
{
    SignatureFit fit(space);
    fit.run(evidence);
    return fit.mismatch;
}

} // namespace gr::smccm
