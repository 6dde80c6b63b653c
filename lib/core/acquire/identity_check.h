// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "signature_fit.h"

/// Whose symbols has a filter found? Constant modulus is met by any user and by a tone, so the
/// signature that the decisions imply must be one that the wanted code can have.
namespace gr::smccm {

struct Identity
{
    bool matches_code = false;

    /// The mismatch beyond what noise explains, as a share of the allowance. With a short code a
    /// stranger can come inside it, so a close fit is preferred.
    double misfit = 1;
    static constexpr double close_misfit = 0.25;

    bool is_close() const { return misfit < close_misfit; }
};

/// For a fit with the interference weighed down by `covariance`. The decisions had this
/// `error_power`, and came from a user of `signal_power`.
Identity check_whitened_identity(const SignatureFit& fit,
                                 const WindowStatistics& statistics,
                                 const Matrix& covariance,
                                 double error_power,
                                 double signal_power);

/// For a signature that has this share of its energy outside the code space, noise apart.
Identity check_mismatch(const CodeSpace& space, double mismatch);

} // namespace gr::smccm
