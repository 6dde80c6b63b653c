// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include <fftw3.h>

#include <map>
#include <mutex>

namespace gr::smccm {
namespace {

fftwf_complex* as_fftw(Eigen::VectorXcf& values)
{
    return reinterpret_cast<fftwf_complex*>(values.data());
}

/// Plans last as long as the process, and serve every pair of arrays that Eigen has aligned.
fftwf_plan plan_for(Fft& fft, int direction)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<std::pair<int, int>, fftwf_plan>;
    const std::lock_guard guard(mutex);
    if (plans.empty()) {
        fftwf_make_planner_thread_safe(); // GNU Radio's blocks plan under a mutex of their own
    }
    fftwf_plan& plan = plans[{length_of(fft.in), direction}];
    if (plan == nullptr) {
        // A measured plan would differ from run to run, and its rounding with it.
        plan = fftwf_plan_dft_1d(length_of(fft.in), as_fftw(fft.in), as_fftw(fft.out), direction,
                                 FFTW_ESTIMATE);
    }
    return plan;
}

} // namespace

Fft::Fft(int size)
    : in(Eigen::VectorXcf::Zero(size)),
      out(size),
      d_forward(plan_for(*this, FFTW_FORWARD)),
      d_backward(plan_for(*this, FFTW_BACKWARD))
{
}

void Fft::run(fftwf_plan plan)
{
    fftwf_execute_dft(plan, as_fftw(in), as_fftw(out));
}

} // namespace gr::smccm
