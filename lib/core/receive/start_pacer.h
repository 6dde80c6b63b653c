// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/acquire/blind_start.h"
#include "core/acquire/work_budget.h"

namespace gr::smccm {

/// Rations a controller's blind starts and identity checks. While they fail it only listens, which
/// is far cheaper, and starts again when the code comes through more strongly than it did.
class StartPacer
{
public:
    StartPacer(const CodeStrategy& strategy, int start_symbols);

    /// For so many updates that the update rate has allowed.
    void earn(double updates);

    /// Each pays for the work if it allows it. A routine check is one that nothing sudden calls
    /// for.
    bool allows_routine_check();
    bool allows_check();
    bool allows_start(const BlindStarter& starter, const Matrix& windows);

    /// After a lock, or when the filter is lost: the next starts need no cause.
    void forget_failures();

private:
    double d_update_ns;
    double d_start_ns;
    double d_listening_ns;
    WorkBudget d_starts;
    WorkBudget d_listening;
    int d_free_starts = 0;
    double d_strength_to_beat = 1;
};

} // namespace gr::smccm
