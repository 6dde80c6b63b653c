// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "controller.h"
#include "core/signal/sample_store.h"

namespace gr::smccm {

/// A despreader inside a radio receiver. It gives the symbols when a baseline algorithm is asked
/// for, and those that known timing calls for without a lock.
class CausalFilter
{
public:
    CausalFilter(const Code& code, const DespreaderSettings& settings);

    /// Whether these settings ask for a despreader's symbols, and not a track's.
    static bool is_asked_for(const DespreaderSettings& settings);
    /// A trained or cold-started filter runs from the first chip on, and locks by its errors alone.
    static bool runs_alone(const DespreaderSettings& settings);

    /// Starts anew, blindly, on so many windows.
    void start(const StoreView& view, double first_chip, double rotation_rad, int symbols);
    /// The symbol in the window that opens there, which is the one after the last.
    Sample despread(const StoreView& view, double first_chip);

    Controller& controller() { return d_controller; }
    const Controller& controller() const { return d_controller; }

private:
    Controller d_controller;
    WindowLayout d_layout;
    ChipRun d_run;
    std::vector<Sample> d_read; // one antenna after another
    std::vector<Sample> d_window;
};

} // namespace gr::smccm
