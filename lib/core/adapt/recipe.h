// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/despreader_settings.h>

#include <memory>

namespace gr::smccm {

/// What an algorithm minimises.
enum class Cost : std::uint8_t
{
    refined, ///< the constant-modulus error and, once locked, the distance to decisions
    constant_modulus,
    minimum_variance,
    matched, ///< nothing: the filter is the signature
    trained, ///< the distance to training symbols, then to decisions
};

enum class Recursion : std::uint8_t
{
    sg,
    rls
};

class UpdateRule;
struct RuleContext;
using RuleFactory = std::unique_ptr<UpdateRule> (*)(const RuleContext&);

/// An algorithm as the parts that the filter loop is built from, with every default filled.
struct Recipe
{
    Cost cost;
    Recursion recursion;
    RuleFactory make_rule;
    Bound bound;
    double gamma;
    double step_size;
    double forgetting;
    int start_symbols;     ///< 0 for a cold start
    int lookahead_windows; ///< filtered at once, in the hope that none of them updates
};

} // namespace gr::smccm
