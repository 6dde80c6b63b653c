// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/io_signature.h>
#include <gnuradio/types.h>

namespace gr::smccm {

/// A port of samples for each antenna, and then optional ones with items of so many bytes.
inline io_signature::sptr antenna_ports(int antennas, const std::vector<int>& optional_bytes = {})
{
    std::vector<int> bytes(antennas, sizeof(gr_complex));
    bytes.insert(bytes.end(), optional_bytes.begin(), optional_bytes.end());
    return io_signature::makev(antennas, static_cast<int>(bytes.size()), bytes);
}

/// So many items of the first inputs, side by side as the core takes them.
inline void interleave(const gr_vector_const_void_star& inputs,
                       int antennas,
                       std::size_t count,
                       std::vector<gr_complex>& out)
{
    out.resize(count * antennas);
    for (int antenna = 0; antenna < antennas; ++antenna) {
        const auto* const items = static_cast<const gr_complex*>(inputs[antenna]);
        for (std::size_t n = 0; n < count; ++n) {
            out[n * antennas + antenna] = items[n];
        }
    }
}

} // namespace gr::smccm
