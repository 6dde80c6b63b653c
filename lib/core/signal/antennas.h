// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks.h"
#include "span.h"

/// Streams, windows and channels hold each instant's antennas side by side, so that several
/// antennas are one wider observation, and a window is still one run of memory.
namespace gr::smccm {

/// From every so many samples to every so many
inline void copy_samples(const Sample* in, int in_stride, int count, Sample* out, int out_stride)
{
    if (in_stride == 1 && out_stride == 1) {
        std::copy_n(in, count, out);
        return;
    }
    for (std::ptrdiff_t n = 0; n < count; ++n) {
        out[n * out_stride] = in[n * in_stride];
    }
}

/// One antenna's values at so many instants, in a row. They are valid until this thread's next
/// call.
inline const Sample* samples_of(const Sample* values, int count, int antenna, int antennas)
{
    thread_local std::vector<Sample> own; // it soon has its full size, and then allocates no more
    if (antennas == 1) {
        return values;
    }
    own.resize(count);
    copy_samples(values + antenna, antennas, count, own.data(), 1);
    return own.data();
}

/// Has `act(in, out)` work on each antenna's values, as if there were no other.
template <typename Action>
void for_each_antenna(const Samples& in, int antennas, Samples& out, const Action& act)
{
    if (antennas == 1) {
        act(in.data(), out.data());
        return;
    }
    thread_local std::vector<Sample> own;
    own.resize(out.size() / antennas);
    for (int antenna = 0; antenna < antennas; ++antenna) {
        act(samples_of(in.data(), length_of(in) / antennas, antenna, antennas), own.data());
        copy_samples(own.data(), 1, length_of(own), &out[antenna], antennas);
    }
}

/// Where some instants' values lie
inline Range values_of(const Range& instants, int antennas)
{
    return {instants.first * antennas, instants.end * antennas};
}

/// Of one instant, over all antennas
inline float power_at(const Samples& values, Eigen::Index instant, int antennas)
{
    float power = 0;
    for (int antenna = 0; antenna < antennas; ++antenna) {
        power += power_of(values[instant * antennas + antenna]);
    }
    return power;
}

inline int strongest_instant(const Samples& values, int antennas)
{
    int strongest = 0;
    float most = 0;
    for (int instant = 0; instant * antennas < length_of(values); ++instant) {
        if (const float power = power_at(values, instant, antennas); power > most) {
            most = power;
            strongest = instant;
        }
    }
    return strongest;
}

/// Turns each column from one antenna after another to the antennas side by side.
inline Block interleaved(const Block& columns, int antennas)
{
    Block result(columns.rows(), columns.cols());
    const Eigen::Index instants = columns.rows() / antennas;
    for (int antenna = 0; antenna < antennas; ++antenna) {
        result(Eigen::seqN(antenna, instants, antennas), Eigen::all) =
            columns.middleRows(antenna * instants, instants);
    }
    return result;
}

} // namespace gr::smccm
