// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/sample_store.h"
#include "core/signal/span.h"
#include "record.h"

/// Whose symbols has a filter found? Any user's, and a tone, lie on a constellation. So the
/// signature that the decisions imply must be the wanted code through a few paths.
namespace gr::smccm {

/// Windows at the chip rate around a symbol's strongest path, wide enough for any echo.
struct WideWindows
{
    /// `run` starts at the first symbol's first chip.
    WideWindows(const StoreView& view, const Plan& plan, const ChipRun& run, int symbols);

    /// For each delay, the conjugate of the code there as a row. `cycles_per_symbol` is a carrier
    /// that is left in the windows. `repetition` is the mean of a symbol times the conjugate of the
    /// one before; so much of the neighbours is in a signature that is measured on them.
    Block code_rows(double cycles_per_symbol = 0, Sample repetition = 0) const;

    const Plan& plan;
    int reach_chips; ///< on each side
    Block windows;
};

/// Explains a vector by one path after another, each time with the one that adds most (orthogonal
/// least squares).
class PathSelection
{
public:
    /// The paths' Gram matrix, and their inner products with the vector.
    PathSelection(const Block& gram, const Samples& correlations);

    /// Returns the energy that the new path explains, or 0 if none is left.
    double add_path();
    void drop_last_path() { d_paths.pop_back(); }

    const std::vector<int>& paths() const { return d_paths; }
    /// The least-squares taps, which are zero off the chosen paths
    Samples taps() const;

private:
    const Block& d_gram;
    Vector d_correlations;   // with what is still unexplained
    Eigen::VectorXd d_spare; // each path's energy outside the chosen ones
    std::vector<Vector> d_factor;
    std::vector<Complex> d_weights;
    std::vector<int> d_paths;
};

struct CodeFit
{
    bool may_match = false;    ///< enough to keep a lock
    bool matches_code = false; ///< enough to begin one
    bool is_sure = false;      ///< of that, and of the carrier
    double nats = 0;           ///< against a signature that has nothing to do with the code
    int carrier_steps = 0;     ///< whole constellation steps a symbol, by which the carrier is off
    double strong_rank = 0;    ///< about how many dimensions stronger users fill
    Samples taps;              ///< by delay, as the rows of WideWindows::code_rows()
    Span echoes_chips;         ///< where paths were found, from the one that the windows are around
};

/// `targets` are gain times decision, one a window, in the units of the windows. The carrier is
/// tried these whole constellation steps off, and moved if that fits better by the margin.
CodeFit fit_code(const WideWindows& wide,
                 const Samples& targets,
                 float error_power,
                 const Range& steps,
                 double margin_nats);

/// Negative where a segment's symbols are good enough to keep a lock, and about 1 for noise.
float poorness_of(const Record::Segment& segment, const Plan& plan);

/// Whether so many symbols are clean enough for a lock. Their error is relative to their power.
bool is_clean_enough(const Plan& plan, double error_power, std::int64_t symbols);

} // namespace gr::smccm
