// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/workers.h"
#include "residual.h"

#include <memory>

namespace gr::smccm {

/// A residual, which can be split into two copies so that their tracks can work at the same time.
/// In each run, a lane sees its own changes at once and the other's at the next. With more lanes,
/// users who overlap would need many more rounds.
class Lanes
{
public:
    static constexpr int most_lanes = 2;

    /// It keeps the references.
    Lanes(const SampleStore& input, int period_chips, bool is_shared, Workers& workers);

    int count() const { return d_lanes[1].residual ? most_lanes : 1; }
    int lane_of(int code) const { return code % count(); }
    Residual& operator[](int lane) { return *d_lanes[lane].residual; }

    /// The first lane stays, and the second comes or goes.
    void split();
    void join();

    /// Calls `work(lane)` for each, on any thread.
    template <typename Work>
    void run(const Work& work)
    {
        if (count() == 1) {
            work(0);
            return;
        }
        d_workers.run(most_lanes, [&](int lane) {
            take_in_other(lane);
            work(lane);
            give_changes(lane);
        });
        d_turn = 1 - d_turn;
    }

    /// Makes them alike. It comes before and after any change to one outside run().
    void exchange();

private:
    struct alignas(64) Lane
    {
        std::unique_ptr<Residual> residual;
        std::array<Residual::Changes, 2> changes; // one is written while the other is read
    };

    void take_in_other(int lane)
    {
        d_lanes[lane].residual->take_changes(d_lanes[1 - lane].changes[1 - d_turn]);
    }
    void give_changes(int lane)
    {
        d_lanes[lane].residual->give_changes(d_lanes[lane].changes[d_turn]);
    }

    Workers& d_workers;
    std::array<Lane, most_lanes> d_lanes;
    int d_turn = 0;
};

} // namespace gr::smccm
