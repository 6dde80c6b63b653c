// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/cancel/canceller.h"
#include "feed.h"

namespace gr::smccm {

/// What stands between the front end and the links: a canceller for each code length, one behind
/// the other, or none.
class Cancellation
{
public:
    /// It keeps the references.
    Cancellation(FrontEnd& front_end,
                 const std::vector<Code>& codes,
                 const ReceiverSettings& settings);

    bool is_active() const { return !d_stages.empty(); }
    Feed feed(int code);

    /// This may run beside the links, which see its results after publish().
    void work();
    void publish(double links_horizon);

    /// Whether the links have been given all that there is.
    bool has_ended() const { return is_active() ? d_has_ended : d_front_end.finished(); }

private:
    SampleStore& input_of(std::size_t stage)
    {
        return stage == 0 ? d_front_end.store() : d_stages[stage - 1]->output();
    }

    FrontEnd& d_front_end;
    std::vector<std::unique_ptr<Canceller>> d_stages;
    std::vector<RebuiltSignal*> d_rebuilt; // for each code
    std::size_t d_ended_stages = 0;
    bool d_has_ended = false;
};

} // namespace gr::smccm
