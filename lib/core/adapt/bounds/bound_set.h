// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dependent_bound.h"
#include "update_budget.h"

namespace gr::smccm {

/// One bound of each kind, since the choice can change while running.
struct BoundSet
{
    NoBound none;
    FixedBound fixed;
    DependentBound dependent;
    UpdateBudget budget;

    UpdateBound& operator[](Bound kind)
    {
        switch (kind) {
        case Bound::none:
            return none;
        case Bound::pdb:
        case Bound::pidb:
            return dependent;
        case Bound::budget:
            return budget;
        default:
            return fixed;
        }
    }
};

} // namespace gr::smccm
