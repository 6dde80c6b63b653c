// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/adapt/recipe.h"

namespace gr::smccm {

/// The paper's fixed bounds.
constexpr double constant_modulus_gamma = 0.65;
constexpr double minimum_variance_gamma = 1.3;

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

/// Radios' clocks drift, which moves every null, so this is far above a despreader's.
constexpr double radio_update_rate = 0.5;

/// The settings as a radio receiver runs them.
SMCCM_API DespreaderSettings with_radio_defaults(DespreaderSettings settings);

} // namespace gr::smccm
