// SPDX-License-Identifier: GPL-3.0-or-later
#include "lock_test.h"

#include "core/acquire/lock_thresholds.h"
#include "core/signal/oscillator.h"
#include "core/signal/whitener.h"

namespace gr::smccm {
namespace {

// These are empirical. benchmarks/link.py counts the wrong and the missed locks.

/// A stranger's signature, at the best of all timings and carriers, seldom reaches the first, and
/// hardly ever the second. That much can be asked where a crowd leaves enough dimensions, at the
/// third for each.
constexpr double least_nats = 9;
constexpr double ample_nats = 16;
constexpr double nats_per_dimension = 0.55;
/// A very short code cannot give that much. It is asked for its length less this to begin a lock,
/// and for one less to keep it. benchmarks/limits.py judges that.
constexpr double short_code_chips = 4;
/// Of the signature, less its noise. The strongest of three paths has more.
constexpr double clean_share = 0.4;
/// A mixture of other users can come as near a constellation as a faint user does.
constexpr double faint_share = 0.9;
/// With more dimensions than this, a stranger's share is smaller, and those fall in proportion.
constexpr double most_share_dimensions = 100;

/// Of the signal's power, or of the noise's largest eigenvalue. Users weaker than this are left as
/// they are.
constexpr float test_loading_share = 0.7F;

/// A fit is sure if it beats those at the carriers beside it by so much.
constexpr double sure_nats = 15;

constexpr int most_paths = 10;
constexpr double path_cost_nats = 0.5;
/// A weaker echo is not worth its fingers.
constexpr double least_echo_share = 0.015;

/// A path counts if it explains so many times the noise in one dimension.
constexpr double significant_ratio = 8;

/// Each decision's likeness to the one before, where that is more than chance.
Sample repetition_in(const Samples& targets)
{
    constexpr float chance_deviations = 2.5F;
    const int pairs = length_of(targets) - 1;
    const Sample mean = inner(targets.data(), targets.data() + 1, pairs) / energy_of(targets);
    return power_of(mean) * static_cast<float>(pairs) > chance_deviations * chance_deviations ? mean
                                                                                              : 0;
}

double log_choose(double all, int chosen)
{
    double sum = 0;
    for (int k = 0; k < chosen; ++k) {
        sum += std::log(std::max(all - k, 1.0) / (k + 1));
    }
    return sum;
}

struct Signature
{
    Samples whitened;
    double energy;
    double noise_energy;
    double faintness;  ///< the symbols' errors, over those that end a lock
    double dimensions; ///< that a stranger's would be spread over
};

CodeFit fit_paths(const Block& rows,
                  const Whitener& whitener,
                  const Signature& signature,
                  const WideWindows& wide)
{
    const Block gram = whitener.whitened_gram(rows);
    Samples correlations;
    multiply(rows, signature.whitened, correlations);
    PathSelection selection(gram, correlations);

    CodeFit fit;
    double explained = 0;
    for (int paths = 1; paths <= most_paths; ++paths) {
        const double added = selection.add_path();
        if (added == 0 || (paths > 1 && added < significant_ratio * signature.noise_energy /
                                                    signature.dimensions)) {
            if (added > 0) {
                selection.drop_last_path();
            }
            break;
        }
        explained += added;
        if (paths == 1 || added > least_echo_share * explained) {
            const double chips = selection.paths().back() - wide.reach_chips;
            fit.echoes_chips = fit.echoes_chips.joined({chips - 0.5, chips + 0.5});
        }
        // A random vector's share in so many dimensions has a Beta distribution.
        const double share = std::min(explained / signature.energy, 1 - 1e-4);
        const double nats = -(signature.dimensions - paths) * std::log(1 - share) -
                            log_choose(signature.dimensions - 1, paths - 1) -
                            log_choose(static_cast<double>(rows.rows()) - 1, paths - 1);
        // Many paths would fit anything that has leaked from a stranger.
        fit.nats = std::max(fit.nats, nats - path_cost_nats * (paths - 1));
    }
    const double share = explained /
                         std::max(explained, signature.energy - signature.noise_energy) /
                         std::min(1.0, most_share_dimensions / signature.dimensions);
    fit.taps = selection.taps();
    const double reachable_nats = wide.plan.period_chips - short_code_chips;
    const double needed_nats =
        std::max(std::min(least_nats, reachable_nats),
                 std::min(nats_per_dimension * signature.dimensions, ample_nats));
    fit.may_match = fit.nats >= std::min(least_nats, reachable_nats - 1) && share > clean_share;
    fit.matches_code = fit.may_match && fit.nats >= needed_nats &&
                       share > clean_share + (faint_share - clean_share) * signature.faintness;
    return fit;
}

} // namespace

WideWindows::WideWindows(const StoreView& view, const Plan& plan, const ChipRun& run, int symbols)
    : plan(plan),
      reach_chips(plan.echo_chips + 1),
      windows(view.read_windows(
          run.moved(-reach_chips), symbols, plan.period_chips, plan.period_chips + 2 * reach_chips))
{
}

Block WideWindows::code_rows(double cycles_per_symbol, Sample repetition) const
{
    const int period = plan.period_chips;
    const int delays = 2 * reach_chips + 1;
    // The code and its neighbours, as the last delay's row has them
    Samples chips(windows.rows() + delays - 1);
    Samples turned = plan.chips.cast<Sample>();
    rotate(turned.data(), period, 0, two_pi * cycles_per_symbol / period);
    for (int i = 0; i < length_of(chips); ++i) {
        const int chip = i - (delays - 1);
        const Sample factor = chip < -period || chip >= 2 * period ? 0
                              : chip < 0                           ? std::conj(repetition)
                              : chip < period                      ? 1
                                                                   : repetition;
        chips[i] = std::conj(times(factor, turned[(chip % period + period) % period]));
    }
    Block rows(delays, windows.rows());
    for (Eigen::Index column = 0; column < rows.cols(); ++column) {
        rows.col(column) = chips.segment(column, delays).reverse();
    }
    return rows;
}

PathSelection::PathSelection(const Block& gram, const Samples& correlations)
    : d_gram(gram),
      d_correlations(correlations.cast<Complex>()),
      d_spare(gram.diagonal().real().cast<double>())
{
}

double PathSelection::add_path()
{
    constexpr double least_spare_share = 1e-3; // with less, it is a mixture of the chosen ones
    int best = -1;
    double most = 0;
    for (int path = 0; path < length_of(d_spare); ++path) {
        if (d_spare[path] > least_spare_share * d_gram(path, path).real() &&
            power_of(d_correlations[path]) > most * d_spare[path] && d_spare[path] > 0) {
            most = power_of(d_correlations[path]) / d_spare[path];
            best = path;
        }
    }
    if (best < 0) {
        return 0;
    }
    Vector column = d_gram.col(best).cast<Complex>();
    for (const Vector& earlier : d_factor) {
        blend(column, 1, -std::conj(earlier[best]), earlier);
    }
    const double pivot = std::sqrt(d_spare[best]);
    column /= pivot;
    d_weights.push_back(d_correlations[best] / pivot);
    blend(d_correlations, 1, -d_weights.back(), column);
    d_spare -= column.cwiseAbs2();
    d_spare[best] = 0;
    d_factor.push_back(std::move(column));
    d_paths.push_back(best);
    return most;
}

Samples PathSelection::taps() const
{
    Samples taps = Samples::Zero(d_spare.size());
    for (int k = length_of(d_paths) - 1; k >= 0; --k) {
        Complex sum = d_weights[k];
        for (int later = k + 1; later < length_of(d_paths); ++later) {
            sum -= std::conj(d_factor[k][d_paths[later]]) * Complex(taps[d_paths[later]]);
        }
        taps[d_paths[k]] = Sample(sum / d_factor[k][d_paths[k]].real());
    }
    return taps;
}

CodeFit fit_code(const WideWindows& wide,
                 const Samples& targets,
                 float error_power,
                 const Range& steps,
                 double margin_nats)
{
    const float energy = energy_of(targets);
    if (!is_usable_power(energy / static_cast<float>(targets.size()))) {
        return {};
    }
    Samples measured;
    multiply(wide.windows, targets.conjugate() / energy, measured);
    Block rest = wide.windows;
    for (Eigen::Index i = 0; i < targets.size(); ++i) {
        kernels().add_scaled(-targets[i], measured.data(), length_of(measured), &rest(0, i));
    }
    const float signal_power = energy / static_cast<float>(targets.size());
    rest(0, 0) += 1e-2F * std::sqrt(signal_power); // a signal may be all that there is
    Whitener whitener(rest);
    if (!whitener.is_usable()) {
        return {};
    }
    whitener.load(
        std::max(test_loading_share * signal_power * std::max(1.0F, whitener.noise_edge() / 3),
                 test_loading_share * whitener.noise_edge() * error_power));
    const double free_dimensions = whitener.free_dimensions();
    const auto all_dimensions = static_cast<double>(rest.rows());

    Signature signature;
    signature.whitened = whitener.whiten(measured.adjoint()).adjoint();
    signature.energy = inner(measured, signature.whitened).real();
    signature.noise_energy = (all_dimensions - free_dimensions) * whitener.loading() / energy;
    signature.dimensions = free_dimensions * (wide.plan.period_chips + 1) / all_dimensions;

    const auto heard = static_cast<float>((targets.array() != Sample()).count());
    signature.faintness =
        std::min(1.0, error_power * heard / energy /
                          lock_thresholds(wide.plan.constellation.modulation()).drop_long_term);

    const Sample repetition = repetition_in(targets);
    const auto fit_at = [&](std::int64_t step) {
        const double cycles = static_cast<double>(step) / wide.plan.constellation.order();
        CodeFit fit = fit_paths(wide.code_rows(cycles, repetition), whitener, signature, wide);
        fit.carrier_steps = static_cast<int>(step);
        return fit;
    };
    // The fit falls off on both sides of the true carrier.
    CodeFit best = fit_at(0);
    double second_nats = 0;
    for (const int direction : {-1, 1}) {
        for (int step = direction; steps.has(step) && best.carrier_steps == step - direction;
             step += direction) {
            CodeFit fit = fit_at(step);
            if (fit.nats > best.nats + (best.carrier_steps == 0 ? margin_nats : 0)) {
                std::swap(fit, best);
            }
            second_nats = std::max(second_nats, fit.nats);
        }
    }
    best.strong_rank = all_dimensions - free_dimensions;
    best.is_sure =
        best.matches_code && best.carrier_steps == 0 && best.nats > second_nats + sure_nats;
    return best;
}

float poorness_of(const Record::Segment& segment, const Plan& plan)
{
    // Decisions flatter noise, but a RAKE's can be told from the rest of the window. Its outputs
    // should have this much more power than that explains.
    constexpr float least_output_ratio = 1.6F;
    const bool is_plain = segment.fingers->is_white() && !segment.is_swamped;
    const float noise_share =
        is_plain ? segment.white_power / (segment.level + segment.error_power) : 0;
    const auto limit =
        static_cast<float>(lock_thresholds(plan.constellation.modulation()).drop_long_term);
    // Noise has a third more misfit than the limit.
    return std::min(3 * (std::max(segment.misfit / limit, least_output_ratio * noise_share) - 1),
                    2.0F);
}

bool is_clean_enough(const Plan& plan, double error_power, std::int64_t symbols)
{
    // A few symbols of anything can come near a constellation, so they are allowed less.
    constexpr double shortest_share = 0.35;
    const double length = std::min(1.0, static_cast<double>(symbols) / (0.9 * plan.dwell_symbols));
    return symbols >= plan.fewest_burst_symbols &&
           error_power < (shortest_share + (1 - shortest_share) * length) *
                             lock_thresholds(plan.constellation.modulation()).acquire_faint;
}

} // namespace gr::smccm
