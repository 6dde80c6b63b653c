// SPDX-License-Identifier: GPL-3.0-or-later
#include "slide.h"

namespace gr::smccm {

void Slide::add_delayed(Sample factor,
                        const Samples& taps,
                        const Range& from,
                        double samples,
                        const Range& to,
                        Samples& sum) const
{
    thread_local std::vector<Sample>
        scratch; // it soon has its full size, and then allocates no more
    const double whole = std::floor(-samples);
    const std::int64_t first = to.first + static_cast<std::int64_t>(whole) - d_interpolator->lead();
    const Range read{first, first + to.size() + d_interpolator->taps()};
    const Range both = from.within(read);
    if (both.is_empty()) {
        return;
    }
    scratch.assign(read.size() + to.size() * (1 + d_antennas), 0);
    Sample* const own = &scratch[read.size()];
    Sample* const moved = own + to.size();
    for (int antenna = 0; antenna < d_antennas; ++antenna) {
        copy_samples(&taps[(both.first - from.first) * d_antennas + antenna], d_antennas,
                     length_of(both), &scratch[both.first - first], 1);
        d_interpolator->run(scratch.data(), to_position(-samples - whole), one_sample,
                            length_of(to), own);
        copy_samples(own, 1, length_of(to), moved + antenna, d_antennas);
    }
    kernels().add_scaled(factor, moved, length_of(sum), sum.data());
}

} // namespace gr::smccm
