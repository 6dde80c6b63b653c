// SPDX-License-Identifier: GPL-3.0-or-later
#include "signature.h"

#include "path_selection.h"

namespace gr::smccm {
namespace {

constexpr int most_paths = 10;
/// Paths beyond so many are weak, and not worth choosing again.
constexpr int most_revised_paths = 4;
/// Nor are they once the latest explains less than this of what was left.
constexpr double least_revised_share = 0.15;
/// No more are sought after so many in a row that add no evidence.
constexpr int most_vain_paths = 2;
/// A weaker echo is not worth its fingers.
constexpr double least_echo_share = 0.015;

/// A path counts if it explains so many times the noise in one complex dimension, and the second
/// more for each further antenna. Noise is then about as likely to.
constexpr double significant_ratio = 8;
constexpr double antenna_ratio = 1.9;

/// A delay counts as this much, since the choice of its whole chips is paid for apart.
/// benchmarks/false_locks.py and random_links.py judge it.
constexpr double delay_dimensions = 0.5;

/// Of the noise, after a track has gathered four times a seed's symbols
constexpr double lasting_noise_share = 0.25;
/// Single precision shows no better fit.
constexpr double least_unexplained_share = 1e-4;

/// Also for fractions. Unlike std::lgamma, this is safe on any thread.
double log_choose(double all, double chosen)
{
    double sum = 0;
    for (int k = 0; k < chosen; ++k) {
        sum += std::min(chosen - k, 1.0) * std::log(std::max(all - k, 1.0) / (k + 1));
    }
    return sum;
}

} // namespace

Signature::Signature(const WideWindows& wide,
                     const Samples& measured,
                     float symbols_energy,
                     const Whitener& interference)
    : d_wide(wide),
      d_interference(interference),
      d_whitened(interference.whiten(measured.adjoint()).adjoint()),
      d_energy(inner(measured, d_whitened).real()),
      d_strong_rank(length_of(measured) - static_cast<double>(interference.free_dimensions())),
      d_noise_energy(d_strong_rank * interference.loading() / symbols_energy),
      d_free_dimensions(2 * (1 - d_strong_rank / length_of(measured)) *
                        (wide.plan.period_chips + 1))
{
}

/// A random vector's share in some of its dimensions has a Beta distribution. A path takes two of
/// the free ones for its gain, and some for its delay. But a stranger's chips are real, and so fill
/// only one dimension each, of which a gain takes one. Whichever leaves less evidence counts.
/// Antennas add no dimensions here, since all of them hear the same chips.
double Signature::nats_for(double explained, double unexplained, int paths) const
{
    const double log_share =
        std::log(std::max(unexplained / (explained + unexplained), least_unexplained_share));
    const auto beta_nats = [&](double all, double taken) {
        return -(all - taken) / 2 * log_share - log_choose(all / 2 - 1, taken / 2 - 1);
    };
    return std::min(beta_nats(d_free_dimensions, (2 + delay_dimensions) * paths),
                    beta_nats(d_wide.plan.period_chips, (1 + delay_dimensions) * paths)) -
           log_choose(2.0 * d_wide.reach_chips, paths - 1);
}

PathFit Signature::fit(const WideWindows::Replica& replica) const
{
    const Block rows = d_wide.rows_of(replica);
    const Eigen::MatrixXf& pulses = d_wide.plan.path_pulses;
    const int antennas = d_wide.plan.antennas;
    Block correlations = Block::Zero(rows.rows(), antennas);
    add_product(correlations, 1, rows,
                Eigen::Map<const Block>(d_whitened.data(), rows.cols(), antennas), Right::plain);
    const double least_added = (significant_ratio + antenna_ratio * (antennas - 1)) * 2 *
                               d_noise_energy / (d_free_dimensions * antennas);
    const double step_chips = 2.0 * d_wide.reach_chips / static_cast<double>(pulses.rows() - 2);

    PathFit fit;
    fit.taps.setZero(correlations.size());
    PathSelection selection(pulses, d_interference.whitened_gram(rows), correlations, most_paths);
    double explained = 0;
    int vain_paths = 0;
    for (int paths = 1; paths <= most_paths && vain_paths < most_vain_paths && selection.add_path();
         ++paths) {
        if (paths > 1 && paths <= most_revised_paths && step_chips < 1 &&
            selection.explained() - explained > least_revised_share * (d_energy - explained)) {
            selection.revise();
        }
        const double added = selection.explained() - explained;
        if (paths > 1 && added < least_added) {
            break;
        }
        explained += added;
        fit.taps = selection.taps();
        if (paths == 1 || added > least_echo_share * explained) {
            fit.echoes_chips = {};
            for (const int path : selection.paths()) {
                const double chips = path * step_chips - d_wide.reach_chips;
                fit.echoes_chips = fit.echoes_chips.joined({chips - 0.5, chips + 0.5});
            }
        }
        const double rest = std::max(d_energy - explained, 0.0);
        const double lasting = rest - (1 - lasting_noise_share) * std::min(rest, d_noise_energy);
        fit.nats = std::max(fit.nats, nats_for(explained, rest, paths));
        const double prospect_nats = nats_for(explained, lasting, paths);
        vain_paths = prospect_nats > fit.prospect_nats ? 0 : vain_paths + 1;
        fit.prospect_nats = std::max(fit.prospect_nats, prospect_nats);
    }
    return fit;
}

} // namespace gr::smccm
