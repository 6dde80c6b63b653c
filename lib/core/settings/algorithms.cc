// SPDX-License-Identifier: GPL-3.0-or-later
#include "algorithms.h"

#include "core/acquire/code_strategy.h"
#include "core/adapt/rules/update_rule.h"

namespace gr::smccm {
namespace {

/// Below this, the default paths would let any signal fit some channel.
constexpr int shortest_multipath_code_chips = 11;

} // namespace

const std::vector<AlgorithmRow>& algorithm_table()
{
    static const std::vector<AlgorithmRow> rows{
        {Algorithm::sm_ccm_rls, "sm-ccm-rls", "SM-CCM-RLS",
         "the default: constant modulus, refined by decisions once locked", Cost::refined,
         Recursion::rls, make_refined_rls, Bound::budget, 0.5},
        {Algorithm::sm_ccm_sg, "sm-ccm-sg", "SM-CCM-SG",
         "the same by gradient steps: cheaper, and slower to adapt", Cost::refined, Recursion::sg,
         make_refined_sg, Bound::budget, 1.0},
        {Algorithm::paper_sm_ccm_rls, "paper-sm-ccm-rls", "SM-CCM-RLS (the paper's)",
         "the paper's least-squares recursion", Cost::constant_modulus, Recursion::rls,
         make_classic_rule, Bound::fixed, 0.05},
        {Algorithm::paper_sm_ccm_sg, "paper-sm-ccm-sg", "SM-CCM-SG (the paper's)",
         "the paper's gradient recursion", Cost::constant_modulus, Recursion::sg, make_classic_rule,
         Bound::fixed, 0.05},
        {Algorithm::ccm_rls, "ccm-rls", "CCM-RLS", "constant modulus by least squares",
         Cost::constant_modulus, Recursion::rls, make_classic_rule, Bound::none, 0.05},
        {Algorithm::ccm_sg, "ccm-sg", "CCM-SG", "constant modulus by gradient steps",
         Cost::constant_modulus, Recursion::sg, make_classic_rule, Bound::none, 0.2},
        {Algorithm::sm_cmv_rls, "sm-cmv-rls", "SM-CMV-RLS",
         "set-membership minimum variance by least squares", Cost::minimum_variance, Recursion::rls,
         make_classic_rule, Bound::fixed, 0.02},
        {Algorithm::sm_cmv_sg, "sm-cmv-sg", "SM-CMV-SG",
         "set-membership minimum variance by gradient steps", Cost::minimum_variance, Recursion::sg,
         make_classic_rule, Bound::fixed, 0.02},
        {Algorithm::cmv_rls, "cmv-rls", "CMV-RLS", "minimum variance by least squares",
         Cost::minimum_variance, Recursion::rls, make_classic_rule, Bound::none, 0.02},
        {Algorithm::cmv_sg, "cmv-sg", "CMV-SG", "minimum variance by gradient steps",
         Cost::minimum_variance, Recursion::sg, make_classic_rule, Bound::none, 0.04},
        {Algorithm::rake, "rake", "RAKE", "the matched filter", Cost::matched, Recursion::rls,
         make_classic_rule, Bound::none},
        {Algorithm::beacon, "beacon", "BEACON (trained)",
         "set-membership least squares on `training`, then on decisions", Cost::trained,
         Recursion::rls, make_trained_rls, Bound::pidb},
        {Algorithm::mmse, "mmse", "MMSE (trained)",
         "least squares on `training`, then on decisions; it tends to the ideal receiver",
         Cost::trained, Recursion::rls, make_trained_rls, Bound::none, 0, 1.0},
    };
    return rows;
}

Recipe recipe_for(const DespreaderSettings& settings, const CodeStrategy& strategy)
{
    AlgorithmRow row = algorithm_table().at(static_cast<std::size_t>(settings.algorithm));
    if (row.cost == Cost::refined && strategy.gradient_step_size) {
        row.recursion = Recursion::sg;
        row.make_rule = make_reduced_rank;
        row.step_size = *strategy.gradient_step_size;
    }
    const Bound bound = settings.bound == Bound::automatic ? row.bound : settings.bound;
    return {row.cost,
            row.recursion,
            row.make_rule,
            bound,
            settings.gamma.value_or(row.cost == Cost::minimum_variance ? minimum_variance_gamma
                                                                       : constant_modulus_gamma),
            settings.step_size.value_or(row.step_size),
            settings.forgetting.value_or(row.forgetting),
            row.cost == Cost::trained ? 0 : settings.start_symbols.value_or(strategy.start_symbols),
            bound == Bound::none ? 1 : strategy.lookahead_windows};
}

DespreaderSettings default_settings(const Code& code)
{
    DespreaderSettings settings;
    if (length_of(code) < shortest_multipath_code_chips) {
        settings.paths = std::max(1, length_of(code) / 2);
    }
    return settings;
}

DespreaderSettings with_radio_defaults(DespreaderSettings settings)
{
    settings.update_rate = settings.update_rate.value_or(radio_update_rate);
    return settings;
}

} // namespace gr::smccm
