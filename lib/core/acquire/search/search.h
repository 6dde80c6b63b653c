// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/code_space.h"
#include "core/signal/sample_store.h"

#include <gnuradio/smccm/core/receiver.h>

#include <algorithm>
#include <tuple>

namespace gr::smccm {

/// One span of the stream to search. A steady look asks who is there in all of it, and an onset
/// look who is new in its last symbols.
struct Look
{
    double start = 0;   ///< of the first window, in chips
    int span_chips = 0; ///< windows may open so much later
    int symbols = 0;
    int new_symbols = 0; ///< 0 for a steady look

    bool operator==(const Look& other) const
    {
        return std::tie(start, span_chips, symbols, new_symbols) ==
               std::tie(other.start, other.span_chips, other.symbols, other.new_symbols);
    }
};

/// A place in time and frequency where the wanted user may be.
struct Cell
{
    double start = 0; ///< of a window, in chips
    double cycles_per_symbol = 0;
    double strength = 0; ///< above 1 where noise is unlikely to be the cause
};

/// There must be at least one.
inline Cell strongest_of(const std::vector<Cell>& cells)
{
    return *std::max_element(cells.begin(), cells.end(),
                             [](const Cell& a, const Cell& b) { return a.strength < b.strength; });
}

/// The strength of every cell of one look, on an even grid.
struct SearchMap
{
    Eigen::MatrixXf strengths; ///< by window start and carrier offset
    double first_start = 0;
    double start_step_chips = 0;
    double first_cycles_per_symbol = 0;
    double carrier_step_cycles = 0;

    float best() const { return strengths.size() > 0 ? strengths.maxCoeff() : 0; }
};

struct Scan
{
    std::vector<Cell> cells; ///< for each window start, the strongest above the threshold
    SearchMap map;
};

/// The part of a look's work that is the same for all codes of one length.
struct Measurement
{
    Measurement() = default;
    Measurement(const Measurement&) = delete;
    Measurement& operator=(const Measurement&) = delete;
    virtual ~Measurement() = default;
};

/// Scans code phase and carrier offset for one code.
class Search
{
public:
    Search() = default;
    Search(const Search&) = delete;
    Search& operator=(const Search&) = delete;
    virtual ~Search() = default;

    /// Reads up to two code periods beyond the symbols.
    virtual std::unique_ptr<Measurement> measure(const StoreView& view, const Look& look) const = 0;

    /// The measurement must come from a search of the same kind and settings.
    virtual Scan scan(const Measurement& measured, const Look& look) const = 0;

    /// Of both, as WorkBudget counts.
    virtual double price_ns(const Look& look) const = 0;
};

/// By minimum-variance power, which stronger users do not mask.
std::unique_ptr<Search> make_capon_search(const Code& code, const ReceiverSettings& settings);

/// By FFT correlation, for long codes, whose spreading gain must do that work. All its looks are
/// steady.
std::unique_ptr<Search> make_correlator_search(const Code& code, const ReceiverSettings& settings);

/// How many offsets on each side of zero, `step` apart, cover the search range.
inline int carrier_steps(const ReceiverSettings& settings, double step)
{
    return static_cast<int>(std::ceil(settings.max_offset_cycles_per_symbol / step - 0.5));
}

} // namespace gr::smccm
