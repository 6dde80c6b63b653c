// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/despreader_settings.h>

namespace gr::smccm {

enum class Criterion : std::uint8_t
{
    refined, ///< constant modulus, then decisions
    constant_modulus,
    minimum_variance,
    matched,
    trained,
};

enum class Recursion : std::uint8_t
{
    sg,
    rls
};

/// An algorithm as the parts that the one receiver loop is built from, with every default filled.
struct Recipe
{
    Criterion criterion;
    Recursion recursion;
    Bound bound;
    double gamma;
    double step_size;
    double forgetting;
    int start_symbols;
    bool long_code;
};

Recipe recipe_for(const DespreaderSettings& settings, int code_chips);

/// Whether a running despreader can go from one to the other.
bool differ_only_in_live_settings(const DespreaderSettings& a, const DespreaderSettings& b);

} // namespace gr::smccm
