// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/acquire/acquisition.h"

namespace gr::smccm {

/// Searches a residual for one code. Few users are left there, so it asks less of a signal than a
/// receiver does: what it finds gets cleaner as the others are found.
class Scout
{
public:
    Scout(const Code& code, const CodeStrategy& strategy, const ReceiverSettings& settings);
    Scout(const Scout&) = delete;
    Scout& operator=(const Scout&) = delete;
    ~Scout() = default;

    const Code& code() const { return d_space.code(); }

    /// The receiver's own search, for steady looks
    const Search& search() const { return *d_search; }

    /// For an onset look, and for all codes: its symbols and one more at two samples a chip, in a
    /// column for each carrier.
    static Eigen::MatrixXcf read_half_chips(const StoreView& view,
                                            const Look& look,
                                            int period_chips,
                                            const ReceiverSettings& settings);
    /// The strongest cell by plain correlation, which is all that a residual's strongest newcomer
    /// needs.
    Cell correlate(const Eigen::MatrixXcf& half_chips, const Look& look, WorkBudget& budget) const;

    std::optional<Lock>
    examine(const StoreView& view, const Sighting& sighting, WorkBudget& budget) const;

private:
    CodeSpace d_space;
    CodeStrategy d_strategy;
    CodeStrategy d_rake_strategy;
    std::unique_ptr<Search> d_search;
    Acquisition d_steady;
    Acquisition d_onset;
    Eigen::VectorXf d_unit_chips;
};

} // namespace gr::smccm
