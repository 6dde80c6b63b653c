// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/adapt/recipe.h"

namespace gr::smccm {

/// One algorithm: its names, and the parts of the filter loop that it selects.
struct AlgorithmRow
{
    Algorithm algorithm;
    const char* name;  ///< in Python and on the command line
    const char* label; ///< in GRC
    const char* meaning;
    Cost cost;
    Recursion recursion;
    RuleFactory make_rule;
    Bound bound;
    double step_size = 0; ///< a rule reads only the constants that its bound and recursion need
    double forgetting = 0.998;
};

SMCCM_API const std::vector<AlgorithmRow>& algorithm_table();

struct CodeStrategy;
Recipe recipe_for(const DespreaderSettings& settings, const CodeStrategy& strategy);

/// The settings as a radio receiver runs them on this code.
SMCCM_API DespreaderSettings with_radio_defaults(DespreaderSettings settings,
                                                 const Code& code,
                                                 double samples_per_chip);

} // namespace gr::smccm
