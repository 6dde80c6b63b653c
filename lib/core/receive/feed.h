// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/cancel/rebuilt_signal.h"
#include "core/signal/front_end.h"

namespace gr::smccm {

/// What one link reads: the front end's output, or with cancellation the residual and what was
/// taken out of it on the link's own code.
struct Feed
{
    const FrontEnd& front_end;
    const SampleStore& store;
    const RebuiltSignal* own;
    const bool& has_ended;

    StoreView view() const { return {&store, own}; }
};

} // namespace gr::smccm
