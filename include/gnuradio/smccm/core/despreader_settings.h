// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>

#include <functional>
#include <optional>

namespace gr::smccm {

enum class Algorithm : std::uint8_t
{
    sm_ccm_rls,       ///< the default: CCM, refined by decisions once locked
    sm_ccm_sg,        ///< the same at O(M) an update
    paper_sm_ccm_rls, ///< as de Lamare and Diniz give it
    paper_sm_ccm_sg,
    ccm_rls,
    ccm_sg,
    sm_cmv_rls,
    sm_cmv_sg,
    cmv_rls,
    cmv_sg,
    rake,
    beacon, ///< set-membership RLS on training symbols, then on decisions
    mmse,   ///< least squares on training symbols, then on decisions, never forgetting
};

/// What decides whether a symbol causes an update.
enum class Bound : std::uint8_t
{
    automatic, ///< the algorithm's own
    none,      ///< every symbol updates
    fixed,     ///< gamma
    pdb,       ///< parameter dependent
    pidb,      ///< parameter and interference dependent
    budget,    ///< steered to update_rate
};

/// How the paper's recursions and the baselines find the channel.
enum class ChannelMethod : std::uint8_t
{
    power,    ///< one shifted power step an update: the paper's SM-BCE
    inverse,  ///< one inverse iteration an update
    subspace, ///< orthogonality to the covariance's noise subspace
};

/// An empty optional is estimated, or takes the algorithm's default. docs/settings.md has more.
struct DespreaderSettings
{
    Algorithm algorithm = Algorithm::sm_ccm_rls;
    int paths = 6; ///< chip-spaced channel taps
    Modulation modulation = Modulation::qpsk;

    Bound bound = Bound::automatic;
    std::optional<double> update_rate; ///< share of symbols, for the budget bound
    std::optional<double> gamma;       ///< the fixed bound, and where the others start
    double alpha = 8.0;                ///< weight of the noise in PDB and PIDB
    double beta = 0.05;                ///< weight of the newest sample in their averages
    double tau = 0.35;                 ///< weight of the interference in PIDB

    std::optional<double> step_size;  ///< normalised, for SG
    std::optional<double> forgetting; ///< per update, for RLS
    bool refine = true;               ///< let the default algorithms use decisions once locked
    bool track_phase = true;

    double nu = 1.0;                    ///< the constraint's gain
    std::optional<double> weight_limit; ///< cap on lambda r^H P r in the paper's recursions
    ChannelMethod channel_method = ChannelMethod::power;

    std::optional<int> start_symbols;  ///< windows in a blind start; 0 starts cold
    std::optional<double> amplitude;   ///< the wanted user's, if known
    std::optional<double> noise_power; ///< per chip, if known
    std::vector<Sample> training;      ///< the first symbols sent, for beacon and mmse
    int antennas = 1; ///< whose values lie side by side in chips, taps and channels
};

/// Edits a running block's settings in place. It must not call that block's setters.
using SettingsChange = std::function<void(DespreaderSettings&)>;

/// The defaults above, with fewer paths for a code of under 11 chips.
SMCCM_API DespreaderSettings default_settings(const Code& code);

/// Throws std::invalid_argument with the cause and the fix.
SMCCM_API void validate(const Code& code, const DespreaderSettings& settings);

} // namespace gr::smccm
