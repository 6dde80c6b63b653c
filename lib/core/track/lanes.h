// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/workers.h"
#include "residual.h"

#include <deque>

namespace gr::smccm {

/// Copies of one residual, so that their tracks can work at the same time. In each run, a lane sees
/// its own changes at once and the others' at the next. How many there are depends on the codes
/// alone, so results are the same on any number of threads.
class Lanes
{
public:
    /// It keeps the references.
    Lanes(const SampleStore& input, int period_chips, int codes, Workers& workers);

    int count() const { return length_of(d_lanes); }
    int lane_of(int code) const { return code % count(); }
    Residual& operator[](int lane) { return d_lanes[lane].residual; }
    const Residual& operator[](int lane) const { return d_lanes[lane].residual; }

    /// Calls `work(lane)` for each. Unless `is_heavy`, other threads are not woken for it.
    template <typename Work>
    void run(bool is_heavy, const Work& work)
    {
        const auto task = [&](int lane) {
            take_in_others(lane);
            work(lane);
            d_lanes[lane].residual.give_changes(d_lanes[lane].changes[d_turn]);
        };
        if (is_heavy) {
            d_workers.run(count(), task);
        } else {
            for (int lane = 0; lane < count(); ++lane) {
                task(lane);
            }
        }
        d_turn = 1 - d_turn;
    }

    /// Makes them all alike. It comes before and after any change to one outside run().
    void exchange()
    {
        for (int round = 0; round < 2; ++round) {
            run(false, [](int /*lane*/) {});
        }
    }

private:
    struct alignas(64) Lane
    {
        Residual residual;
        std::array<Residual::Changes, 2> changes; // one is written while others read the other
    };

    void take_in_others(int lane);

    Workers& d_workers;
    std::deque<Lane> d_lanes;
    int d_turn = 0;
};

} // namespace gr::smccm
