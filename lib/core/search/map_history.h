// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detector.h"

#include <deque>

namespace gr::smccm {

/// Adds up a long code's latest maps along every clock (non-coherent integration). That finds users
/// too faint for one dwell, and costs neither delay nor any further transform.
class MapHistory
{
public:
    /// A track can grow back over so many.
    static constexpr int most_dwells = 4;

    /// Takes a dwell's map, and gives the sum as a map of that dwell. It is empty unless the dwell
    /// before was `hop_symbols` earlier.
    SearchMap add(const SearchMap& map, const Plan& plan, const Dwell& dwell, int hop_symbols);

private:
    std::deque<Eigen::MatrixXf> d_strengths;
    Dwell d_last;
};

} // namespace gr::smccm
