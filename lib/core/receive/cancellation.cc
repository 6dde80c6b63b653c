// SPDX-License-Identifier: GPL-3.0-or-later
#include "cancellation.h"

#include <map>

namespace gr::smccm {

Cancellation::Cancellation(FrontEnd& front_end,
                           const std::vector<Code>& codes,
                           const ReceiverSettings& settings)
    : d_front_end(front_end), d_rebuilt(codes.size())
{
    if (!settings.cancel || codes.size() < 2) {
        return;
    }
    std::map<std::size_t, std::vector<Code>> by_length;
    for (const Code& code : codes) {
        std::vector<Code>& family = by_length[code.size()];
        if (std::find(family.begin(), family.end(), code) == family.end()) {
            family.push_back(code);
        }
    }
    // At the end of a stream, all that the stages hold comes out at once.
    std::int64_t capacity_chips = 2 * front_end.store().capacity_chips();
    for (const auto& [length, family] : by_length) {
        capacity_chips += Canceller::delay_chips({family.front(), settings.despreader.paths});
    }
    for (const auto& [length, family] : by_length) {
        d_stages.push_back(std::make_unique<Canceller>(input_of(d_stages.size()), family, settings,
                                                       capacity_chips));
        for (std::size_t code = 0; code < codes.size(); ++code) {
            if (const auto found = std::find(family.begin(), family.end(), codes[code]);
                found != family.end()) {
                d_rebuilt[code] =
                    &d_stages.back()->rebuilt(static_cast<int>(found - family.begin()));
            }
        }
    }
}

Feed Cancellation::feed(int code)
{
    return {d_front_end, input_of(d_stages.size()), d_rebuilt[code],
            is_active() ? d_has_ended : d_front_end.finished()};
}

void Cancellation::work()
{
    for (std::size_t stage = 0; stage < d_stages.size(); ++stage) {
        d_stages[stage]->work(d_front_end.finished() && stage <= d_ended_stages);
    }
}

void Cancellation::publish(double links_horizon)
{
    input_of(d_stages.size()).release_before(links_horizon);
    for (std::size_t stage = 0; stage < d_stages.size(); ++stage) {
        input_of(stage).release_before(d_stages[stage]->horizon());
    }
    d_ended_stages = 0;
    for (const auto& stage : d_stages) {
        stage->publish();
        d_ended_stages += stage->has_ended() ? 1 : 0;
    }
    d_has_ended = is_active() && d_ended_stages == d_stages.size();
    for (RebuiltSignal* rebuilt : d_rebuilt) {
        if (rebuilt != nullptr) {
            rebuilt->release_before(links_horizon);
        }
    }
}

} // namespace gr::smccm
