// SPDX-License-Identifier: GPL-3.0-or-later
#include "verifier.h"

#include "core/signal/antennas.h"
#include "core/signal/oscillator.h"
#include "core/track/code_evidence.h"
#include "correlator_search.h"
#include "stretch.h"

namespace gr::smccm {
namespace {

// These are empirical; benchmarks/bursts.py, packet_loss.py and channel.py judge them.

/// Echoes cost this share of what a random path has outside the signals. Without that, a crowd
/// would leave many channels that fit.
constexpr float echo_cost_share = 0.5F;

/// A minimum-variance filter cancels a signal that fits its signature imperfectly. Loading with
/// this share of that signal's power prevents it, and still nulls stronger users.
constexpr float signal_loading_share = 0.3F;

/// Unless its errors are under the first, a candidate is tried again with the second of the
/// loading.
constexpr double settled_error_power = 0.1;
constexpr float retry_loading_share = 0.15F;
constexpr int most_tries = 3;
/// The rounds that follow know the signal, and need only this share of that.
constexpr float ridge_share = 0.25F;

/// The first outputs' power over the noise. Where there is no user it is about 0.5, as the filter
/// has been fitted to those windows, and at the lock threshold it is over 1.1. A short stretch is
/// chosen from many, and needs more.
constexpr float least_loudness = 0.85F;
constexpr float chance_symbols = 8;
/// To be worth a track, the signal that the rounds find must have so many times the faintest SNR
/// that keeps a lock. In a crowd of known codes the noise is overrated, and the second is enough.
constexpr double least_snr_ratio = 1.3;
constexpr double least_shared_snr = 1.2;

/// First outputs with more dispersion than this are mostly near zero. Noise has 0.21.
constexpr float sparse_dispersion = 0.3F;
/// A RAKE's outputs have this power over the noise at about -1.5 dB, and the second at 7 dB. They
/// have the third of dispersion at that SINR.
constexpr float least_rake_loudness = 1.7F;
constexpr float faint_rake_loudness = 6;
constexpr float clean_rake_dispersion = 0.08F;
/// Where users mostly send the same symbols, some sums of them are clean too. Those fit the code
/// worse by far more than this ratio.
constexpr double truer_ratio = 1.5;

/// A seed may have so many times the errors of a lock, since its track will do better; the more so
/// once others are subtracted.
constexpr double error_margin = 1.1;
constexpr double shared_error_margin = 1.25;

/// Of a seed's largest gain to its smallest, in power
constexpr float uneven_ratio = 2;

/// The candidate's chips, on its own clock and this carrier.
ChipRun run_of(const Candidate& candidate, const Plan& plan, double rotation_rad)
{
    return {candidate.first_chip, 1 + candidate.slide_chips / plan.period_chips, 0,
            rotation_rad / plan.period_chips};
}

/// The channel that brings the code nearest to the signals' subspace
Samples first_taps(const WideWindows& wide, const Whitener& whitener)
{
    const Block rows = wide.rows_of({wide.plan.chips});
    const auto middle = Eigen::seqN(wide.reach_chips, wide.plan.antennas, rows.rows());
    const Block gram = whitener.whitened_gram(rows);
    Matrix cost = gram.cast<Complex>();
    cost.diagonal().array() += echo_cost_share * gram.diagonal().real().mean();
    cost(middle, middle) = gram(middle, middle).cast<Complex>();
    const Matrix inverse = loaded_inverse(cost, 0);
    const Vector direction = eigen_pairs(inverse(middle, middle)).vectors.rightCols(1);
    return product(inverse(Eigen::all, middle), direction).normalized().cast<Sample>();
}

/// The code through a channel, with unit energy
Block row_for(const WideWindows& wide, const Samples& taps)
{
    const Block signature = wide.signature_of(wide.rows_of({wide.plan.chips}), taps).adjoint();
    return signature / std::sqrt(energy_of(signature));
}

Samples outputs_of(const Block& filter, const Block& windows)
{
    Samples outputs;
    multiply_adjoint(windows, filter.adjoint(), outputs);
    return outputs.conjugate();
}

/// Orthogonal users can fill every dimension, and hide the noise floor. It then shows in a
/// correlator's outputs, if those are clean.
float noise_under(const Correlation& outputs)
{
    constexpr float least_dispersion = 1e-5F; // that single precision shows
    return outputs.is_clean() ? 2 * std::max(outputs.dispersion, least_dispersion) * outputs.power
                              : INFINITY;
}

/// The signal's power is not known, so the loading starts from a correlator's and the two fall
/// together. Returns it, and leaves the whitener there.
float balance_loading(Whitener& whitener, const Block& signature, float power, float least)
{
    constexpr int most_rounds = 8;
    constexpr float converged_ratio = 0.6F;
    for (int round = 0; round < most_rounds; ++round) {
        const float loading = std::max(signal_loading_share * power, least);
        if (round > 0 && loading > converged_ratio * whitener.loading()) {
            break;
        }
        whitener.load(loading);
        const Block filter = whitener.whiten(signature);
        power = whitener.loading() *
                (1 / inner(signature.data(), filter.data(), length_of(filter)).real() - 1);
    }
    return whitener.loading();
}

/// What turns the targets into the units of the windows: the part of the signature that the filter
/// hears.
float amplitude_of(const Stretch& stretch, const WideWindows& wide, const Whitener& whitener)
{
    Samples measured;
    multiply(wide.windows, stretch.targets.conjugate() / energy_of(stretch.targets), measured);
    const Samples filter = whitener.whiten(measured.adjoint()).adjoint();
    return std::abs(inner(measured, filter)) / std::sqrt(energy_of(filter));
}

/// Runs the lock test on a stretch, which also settles its carrier.
Finding identify(const StoreView& view,
                 const Plan& plan,
                 const Candidate& candidate,
                 const Stretch& stretch,
                 float amplitude,
                 float noise_power)
{
    const Range& symbols = stretch.symbols;
    Finding finding;
    finding.first_chip = candidate.first_chip + (plan.period_chips + candidate.slide_chips) *
                                                    static_cast<double>(symbols.first);
    finding.error_power = stretch.error_power;
    for (int i = 0; i < symbols.size(); ++i) {
        finding.symbols.push_back(times(stretch.outputs[symbols.first + i],
                                        Sample(std::polar(1.0, -stretch.carrier.phase_rad(i)))));
    }
    const float power = amplitude * amplitude;
    const double margin = plan.shares_residual ? shared_error_margin : error_margin;
    const double least_snr = std::min(least_snr_ratio * plan.symbol_evidence.faintest_snr(),
                                      plan.shares_residual ? least_shared_snr : INFINITY);
    finding.snr_share = power / noise_power / (1 / plan.faintest_seed_misfit() - 1);
    const double nats = static_cast<double>(stretch.heard_symbols()) *
                        plan.symbol_evidence.nats(static_cast<float>(stretch.error_power / margin));
    if (!is_usable_power(power) || power < least_snr * noise_power ||
        symbols.size() < plan.fewest_burst_symbols || nats < plan.needed_nats()) {
        return finding;
    }
    const double tried_rad = two_pi * candidate.cycles_per_symbol;
    const double rotation_rad = tried_rad + stretch.carrier.mean_rotation_rad();
    WideWindows wide(view, plan, run_of(candidate, plan, rotation_rad), candidate.symbols);
    Samples targets = amplitude * stretch.targets;
    rotate(targets.data(), length_of(targets), 0, tried_rad - rotation_rad);
    for (Eigen::Index i = 0; i < targets.size(); ++i) {
        if (!symbols.has(i) &&
            std::exchange(targets[i], 0) != Sample()) { // it may be the same sender's
            wide.windows.col(i).setZero();
        }
    }
    const double step_rad = plan.constellation.step_rad();
    const double most_rad = two_pi * plan.settings.max_offset_cycles_per_symbol + step_rad / 2;
    const int most_steps = plan.constellation.order() / 2;
    const Range steps = Range{-most_steps, most_steps + 1}.within(
        {std::llround(std::ceil((-most_rad - rotation_rad) / step_rad)),
         std::llround(std::floor((most_rad - rotation_rad) / step_rad)) + 1});
    const CodeEvidence code = weigh_code(wide, targets, stretch.error_power * power, steps, 0);
    finding.matches_code = code.is_promising();
    finding.plain_nats = code.plain_nats;
    finding.is_refused = !finding.matches_code;
    if (!finding.matches_code || !(steps.has(code.carrier_steps))) {
        return finding;
    }

    finding.taps = code.fit.taps;
    const double extra_rad = code.carrier_steps * step_rad;
    Seed seed{finding.first_chip,
              {},
              {-symbols.first, candidate.symbols - symbols.first},
              rotation_rad + extra_rad,
              candidate.slide_chips,
              stretch.error_power / (1 - stretch.error_power) * power,
              code.fit.taps,
              code.is_proof(),
              code.is_sure(),
              code.fit.echoes_chips,
              code.strong_rank};
    const int delays = length_of(seed.taps) / plan.antennas;
    for (Eigen::Index antenna = 0; antenna < plan.antennas; ++antenna) {
        rotate(&seed.taps[antenna * delays], delays,
               -rotation_rad * wide.reach_chips / plan.period_chips,
               rotation_rad / plan.period_chips);
    }
    seed.taps = interleaved(seed.taps, plan.antennas);
    for (int i = 0; i < symbols.size(); ++i) {
        const auto index = static_cast<double>(symbols.first + i);
        const double phase_rad = stretch.carrier.phase_rad(i) + extra_rad * i;
        const Sample gain(
            std::polar(1.0 * amplitude * stretch.sizes[i],
                       phase_rad + tried_rad * index + (rotation_rad + extra_rad) / 2));
        const Sample decision = plan.constellation.nearest(
            times(stretch.targets[symbols.first + i], Sample(std::polar(1.0, -phase_rad))));
        seed.symbols.push_back(
            {gain, decision, tried_rad + stretch.carrier.rotation_rad(i) + extra_rad});
    }
    finding.seed = std::move(seed);
    return finding;
}

/// A minimum-variance filter cancels a user with others' like data, and with its own repeated
/// symbols. One that is fitted to the windows less what goes with a RAKE's outputs does not.
Samples outputs_apart_from(const Samples& common,
                           const WideWindows& wide,
                           const Block& signature,
                           float rake_power,
                           float least_loading)
{
    Samples measured;
    multiply(wide.windows, common.conjugate() / energy_of(common), measured);
    Block rest = wide.windows;
    add_product(rest, -1, measured, common.transpose(), Right::plain);
    Whitener whitener(rest);
    if (!whitener.is_usable()) {
        return common;
    }
    balance_loading(whitener, signature, rake_power, least_loading);
    return outputs_of(whitener.whiten(signature), wide.windows);
}

/// From these taps, or if there are none from the signals' subspace.
Finding verify_from(const StoreView& view,
                    const Plan& plan,
                    const Candidate& candidate,
                    const Samples& taps)
{
    const WideWindows wide(view, plan,
                           run_of(candidate, plan, two_pi * candidate.cycles_per_symbol),
                           candidate.symbols);
    Whitener whitener(wide.windows);
    if (!whitener.is_usable()) {
        return {};
    }
    const float noise_power = std::min(
        whitener.noise_floor(), noise_under(cleanest_correlation(
                                    view, plan, {candidate.first_chip, candidate.cycles_per_symbol},
                                    candidate.symbols, 0, 0)));
    const float least_loading = whitener.loading_for(noise_power);
    whitener.load(least_loading);
    const Block signature = row_for(wide, taps.size() > 0 ? taps : first_taps(wide, whitener));
    const Samples rake = outputs_of(signature, wide.windows);
    const float rake_power = energy_of(rake) / static_cast<float>(rake.size());
    float loading = balance_loading(whitener, signature, rake_power, least_loading);
    const auto refine = [&](Stretch& stretch, float ridge) -> std::optional<Finding> {
        whitener.load(std::max(ridge, least_loading));
        if (!stretch.refine(Refiner(whitener, rake))) {
            return {};
        }
        return identify(view, plan, candidate, stretch, amplitude_of(stretch, wide, whitener),
                        noise_power);
    };

    Finding finding;
    bool was_loud = false;
    bool is_sparse = false;
    for (int tries = 0; tries < most_tries; ++tries) {
        const Block filter = whitener.whiten(signature);
        Stretch stretch(plan, candidate,
                        outputs_of(filter, wide.windows) / std::sqrt(energy_of(filter)));
        // On fewer windows than it has taps, that filter cancels most of any signal.
        const bool is_loud =
            plan.is_long ||
            stretch.power > least_loudness * noise_power *
                                (1 + chance_symbols / static_cast<float>(stretch.symbols.size()));
        is_sparse = is_sparse || stretch.dispersion > sparse_dispersion;
        was_loud = was_loud || is_loud;
        if (stretch.dispersion < 1 && is_loud) {
            auto found = refine(stretch, ridge_share * loading);
            if (found && (tries == 0 || found->is_better_than(finding))) {
                finding = std::move(*found);
            }
        }
        finding.loud_from = stretch.symbols.first;
        finding.is_early = is_loud && stretch.symbols.end >= candidate.symbols - 2 &&
                           stretch.symbols.size() < 2L * plan.fewest_burst_symbols;
        // In a crowd the signal's power is overrated, and others slip past so much loading.
        const bool is_settled =
            finding.seed && (finding.seed->is_sure || finding.error_power < settled_error_power);
        loading *= retry_loading_share;
        if (is_settled || !is_loud || finding.is_early || loading < least_loading / 2) {
            break;
        }
        whitener.load(loading);
    }
    if ((is_sparse || !finding.seed) && !finding.is_early &&
        rake_power > least_rake_loudness * noise_power) {
        // Otherwise a RAKE hears only a crowd.
        if (const Stretch plain(plan, candidate, rake);
            plain.dispersion < (is_sparse || rake_power < faint_rake_loudness * noise_power
                                    ? 1
                                    : clean_rake_dispersion)) {
            Stretch stretch(
                plan, candidate,
                outputs_apart_from(plain.targets, wide, signature, rake_power, least_loading));
            auto found = stretch.dispersion < 1 ? refine(stretch, 0) : std::nullopt;
            if (found && (found->is_better_than(finding) ||
                          (found->seed && found->plain_nats > truer_ratio * finding.plain_nats))) {
                finding = std::move(*found);
            }
        }
    }
    finding.is_loud = was_loud;
    return finding;
}

bool is_uneven(const Seed& seed)
{
    const auto [least, most] = std::minmax_element(
        seed.symbols.begin(), seed.symbols.end(), [](const Seed::Symbol& a, const Seed::Symbol& b) {
            return power_of(a.gain) < power_of(b.gain);
        });
    return power_of(most->gain) > uneven_ratio * power_of(least->gain);
}

} // namespace

Finding verify(const StoreView& view, const Plan& plan, const Candidate& candidate)
{
    Finding first = verify_from(view, plan, candidate, {});
    if (plan.antennas == 1 || !first.seed ||
        (first.error_power < settled_error_power && !is_uneven(*first.seed))) {
        return first;
    }
    // A free direction can also find another user's part in the code, or what a sliding clock adds
    // to a strong user. The channel that the lock test found is a better start.
    Candidate again = candidate;
    again.cycles_per_symbol = first.seed->carrier_rad / two_pi;
    Finding second = verify_from(view, plan, again, first.taps);
    return second.seed && second.error_power < std::max(first.error_power, settled_error_power)
               ? second
               : first;
}

double verify_ns(const Plan& plan, int symbols)
{
    const double size = (plan.period_chips + 2.0 * plan.echo_chips) * plan.antennas;
    return 5e4 + 0.5 * size * symbols * std::min<double>(size, symbols);
}

} // namespace gr::smccm
