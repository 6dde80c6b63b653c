// SPDX-License-Identifier: GPL-3.0-or-later
#include "lanes.h"

namespace gr::smccm {
namespace {

/// With fewer codes in each, passing on the changes costs more than a second core gives. With more
/// lanes, users who overlap need more rounds. benchmarks/worst_case.py judges both.
constexpr int fewest_codes = 7;
constexpr int most_lanes = 2;

} // namespace

Lanes::Lanes(const SampleStore& input, int period_chips, int codes, Workers& workers)
    : d_workers(workers)
{
    const int lanes = std::clamp(codes / fewest_codes, 1, most_lanes);
    const auto sharing = lanes > 1   ? Residual::Sharing::lanes
                         : codes > 1 ? Residual::Sharing::codes
                                     : Residual::Sharing::none;
    for (int lane = 0; lane < lanes; ++lane) {
        d_lanes.push_back({{input, period_chips, sharing}, {}});
    }
}

void Lanes::take_in_others(int lane)
{
    for (int other = 0; other < count(); ++other) {
        if (other != lane) {
            d_lanes[lane].residual.take_changes(d_lanes[other].changes[1 - d_turn]);
        }
    }
}

} // namespace gr::smccm
