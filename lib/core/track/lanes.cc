// SPDX-License-Identifier: GPL-3.0-or-later
#include "lanes.h"

namespace gr::smccm {

Lanes::Lanes(const SampleStore& input, int period_chips, bool is_shared, Workers& workers)
    : d_workers(workers)
{
    d_lanes[0].residual = std::make_unique<Residual>(input, period_chips, is_shared);
}

void Lanes::split()
{
    d_lanes[0].residual->keep_changes(true);
    d_lanes[1].residual = std::make_unique<Residual>(*d_lanes[0].residual);
}

void Lanes::join()
{
    exchange();
    d_lanes[1].residual.reset();
    d_lanes[0].residual->keep_changes(false);
}

void Lanes::exchange()
{
    for (int round = 0; round < 2 && count() > 1; ++round, d_turn = 1 - d_turn) {
        for (int lane = 0; lane < most_lanes; ++lane) {
            take_in_other(lane);
            give_changes(lane);
        }
    }
}

} // namespace gr::smccm
