// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::smccm {

/// A token bucket for searches, starts and identity checks. Work is priced by formulas, in
/// nanoseconds of one desktop-class core, and never timed, so results are the same on any machine.
/// A job may begin while there is any credit, and the next waits until it is paid off.
class WorkBudget
{
public:
    /// At most `reserve_ns` can be saved up. It begins full.
    void earn(double ns, double reserve_ns)
    {
        d_reserve_ns = reserve_ns;
        d_spent_ns = std::max(0.0, d_spent_ns - ns);
    }
    void spend(double ns) { d_spent_ns += ns; }

    /// Spends, if there is credit.
    bool pays(double ns)
    {
        const bool paid = has_credit();
        spend(paid ? ns : 0);
        return paid;
    }

    bool has_credit() const { return d_spent_ns < d_reserve_ns; }
    bool is_full() const { return d_spent_ns == 0; }

private:
    double d_reserve_ns = 0;
    double d_spent_ns = 0;
};

} // namespace gr::smccm
