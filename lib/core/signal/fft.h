// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algebra.h"

struct fftwf_plan_s;

namespace gr::smccm {

/// A transform of one size by FFTW, from `in` to `out`, unscaled in either direction. Only making
/// one allocates.
class Fft
{
public:
    explicit Fft(int size);

    void forward() { run(d_forward); }
    void backward() { run(d_backward); }

    Eigen::VectorXcf in; ///< starts as zeros, and a transform leaves it as it is
    Eigen::VectorXcf out;

private:
    void run(fftwf_plan_s* plan);

    fftwf_plan_s* d_forward;
    fftwf_plan_s* d_backward;
};

inline int power_of_two_from(int least)
{
    int size = 1;
    while (size < least) {
        size *= 2;
    }
    return size;
}

} // namespace gr::smccm
