// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algebra.h"

namespace gr::smccm {

/// The two terms of the Wiener filter, measured on a block of windows with decided symbols.
struct WindowStatistics
{
    Vector cross_correlation;  ///< the mean of window times conjugate decision
    Matrix inverse_covariance; ///< empty where none is formed
    int windows = 0;
    Matrix strong_users; ///< in its place, for a long code: as StrongUsers::summary()
};

} // namespace gr::smccm
