// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/code_space.h"
#include "core/signal/sample_store.h"

#include <gnuradio/smccm/core/receiver.h>

namespace gr::smccm {

/// A place in time and frequency where the wanted user may be.
struct Cell
{
    double start = 0; ///< of a window, in chips
    double cycles_per_symbol = 0;
    double strength = 0; ///< above 1 where noise is unlikely to be the cause
};

/// Scans code phase and carrier offset over a block of symbols.
class Search
{
public:
    Search() = default;
    Search(const Search&) = delete;
    Search& operator=(const Search&) = delete;
    virtual ~Search() = default;

    /// The strongest carrier offset for each window start in [start, start + span_chips]. Reads up
    /// to two code periods beyond the symbols.
    virtual std::vector<Cell>
    scan(const SampleStore& store, double start, int span_chips, int symbols) = 0;
};

/// By minimum-variance power, which stronger users do not mask.
std::unique_ptr<Search> make_capon_search(const Code& code, const ReceiverSettings& settings);

/// By FFT correlation, for long codes, whose spreading gain must do that work.
std::unique_ptr<Search> make_correlator_search(const Code& code, const ReceiverSettings& settings);

/// Offsets that cover the search range and are at most `step` apart, zero among them.
inline std::vector<double> carrier_grid(const ReceiverSettings& settings, double step)
{
    const auto steps =
        static_cast<int>(std::ceil(settings.max_offset_cycles_per_symbol / step - 0.5));
    std::vector<double> offsets;
    for (int k = -steps; k <= steps; ++k) {
        offsets.push_back(k * step);
    }
    return offsets;
}

} // namespace gr::smccm
