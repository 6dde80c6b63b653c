// SPDX-License-Identifier: GPL-3.0-or-later
#include "blind_start.h"

#include "detection.h"
#include "lock_detector.h"
#include "symbol_fit.h"

#include <algorithm>

namespace gr::smccm {
namespace {

constexpr int decision_rounds = 4;

/// A first filter, and the wanted user's power as it sees it.
struct Opening
{
    Vector signature;
    Vector taps;
    double power = 0;
    double loading = 0;
};

/// The steps of a start on one block of windows.
class Block
{
public:
    Block(const Matrix& windows, const CodeSpace& space, const StartOptions& options)
        : d_windows(windows),
          d_space(space),
          d_options(options),
          d_count(static_cast<int>(windows.cols())),
          d_chip_power(windows.squaredNorm() / static_cast<double>(windows.size()))
    {
    }

    bool has_power() const { return d_chip_power > 1e-34 && d_chip_power < 1e34; }

    /// Measures the block. False if noise alone could explain the power in the code space.
    bool detect();
    Start from_opening() const;
    Start from_modulus() const;
    Start from_decisions(const Vector& decisions) const;
    Start from_taps(const Vector& taps) const { return refine(taps, 0); }

private:
    Opening minimum_variance(double loading) const;
    Opening balanced_minimum_variance() const;
    Opening strongest_rake() const;
    Vector outputs_of(const Vector& taps) const
    {
        return adjoint_product(d_windows, taps).conjugate();
    }
    Vector fit_filter(const Vector& targets, Evidence& evidence) const;
    Vector held_out(Vector outputs, const Vector& targets) const;
    Vector real_symbols_filter() const;
    Start refine(Vector taps, int modulus_rounds) const;
    void judge_identity(Start& start, const SignatureFit& fit, double power) const;
    void set_filter(Start& start, const PathVector& channel, const Vector& taps) const;

    const Matrix& d_windows;
    const CodeSpace& d_space;
    const StartOptions& d_options;
    int d_count;
    double d_chip_power;

    Opening d_opening;
    Matrix d_covariance; // this and the next three stay empty for a long code
    Matrix d_inverse;
    Eigen::VectorXd d_leverages;
    double d_noise_floor = 0;
};

bool Block::detect()
{
    if (d_options.long_code) {
        d_opening = strongest_rake();
        return d_opening.power * d_count >
               d_chip_power *
                   noise_eigenvalue_limit(d_count, d_space.paths(), d_options.false_alarm);
    }
    d_covariance = covariance_of(d_windows);
    const Matrix bare_inverse = loaded_inverse(d_covariance, 1e-9 * d_chip_power);
    d_noise_floor = noise_floor(bare_inverse);
    d_opening = balanced_minimum_variance();
    // With so few windows, a ridge costs less than the noise that it keeps out of the taps.
    d_inverse = loaded_inverse(d_covariance, std::max(0.5 * d_noise_floor, 1e-4 * d_opening.power));
    d_leverages.resize(d_count);
    Vector mapped(d_windows.rows());
    for (int i = 0; i < d_count; ++i) {
        multiply(d_inverse, d_windows.col(i).data(), mapped.data());
        d_leverages[i] = std::min(0.9, dot(d_windows.col(i), mapped).real() / d_count);
    }
    return capon_ratio(bare_inverse, d_space) >
           capon_ratio_limit(d_count, d_space, d_options.false_alarm);
}

Opening Block::minimum_variance(double loading) const
{
    const Matrix inverse = loaded_inverse(d_covariance, loading);
    const EigenPairs pairs = eigen_pairs(projected(inverse, d_space.basis()));
    const Vector signature = product(d_space.basis(), pairs.vectors.col(0));
    return {signature, product(inverse, signature) / pairs.values[0],
            std::max(1 / pairs.values[0] - loading, 1e-8 * d_chip_power), loading};
}

/// The minimum-variance filter cancels a clean signal that fits the code imperfectly. Loading the
/// covariance with a share of that signal's own power prevents it and still nulls stronger users.
/// That power is not known, so the loading starts from the whole input's and the two fall together.
Opening Block::balanced_minimum_variance() const
{
    constexpr int most_rounds = 24;
    constexpr double loading_share = 1.0 / 6;
    Opening opening = minimum_variance(loading_share * d_covariance.trace().real());
    for (int round = 1;
         round < most_rounds && loading_share * opening.power < 0.85 * opening.loading; ++round) {
        opening = minimum_variance(loading_share * opening.power);
    }
    return opening;
}

Opening Block::strongest_rake() const
{
    Matrix fingers(d_space.paths(), d_count);
    for (int i = 0; i < d_count; ++i) {
        multiply_adjoint(d_space.basis(), d_windows.col(i).data(), fingers.col(i).data());
    }
    const EigenPairs pairs = eigen_pairs(covariance_of(fingers));
    const Vector signature = product(d_space.basis(), pairs.vectors.col(d_space.paths() - 1));
    return {signature, signature, pairs.values[d_space.paths() - 1]};
}

/// The filter that best gives the targets: least squares, or for a long code the matched filter,
/// as there are far fewer windows than taps.
Vector Block::fit_filter(const Vector& targets, Evidence& evidence) const
{
    evidence.signature = product(d_windows, targets.conjugate()) / static_cast<double>(d_count);
    if (!d_options.long_code) {
        return product(d_inverse, evidence.signature);
    }
    const Vector taps =
        product(d_space.basis(), adjoint_product(d_space.basis(), evidence.signature));
    return taps * (dot(taps, evidence.signature).real() * d_count / outputs_of(taps).squaredNorm());
}

/// Each output as it would be had its own window been left out of the fit. Without this, enough
/// taps make clean symbols out of noise.
Vector Block::held_out(Vector outputs, const Vector& targets) const
{
    for (Eigen::Index i = 0; i < d_leverages.size(); ++i) {
        outputs[i] = (outputs[i] - d_leverages[i] * targets[i]) / (1 - d_leverages[i]);
    }
    return outputs;
}

/// The filter that results if the symbols are taken for BPSK.
Vector Block::real_symbols_filter() const
{
    const Constellation bpsk(Modulation::bpsk);
    Evidence evidence;
    Vector taps = d_opening.taps;
    CarrierFit carrier = find_carrier(outputs_of(taps), bpsk);
    for (int round = 0; round < decision_rounds; ++round) {
        taps = fit_filter(decide(outputs_of(taps), bpsk, carrier), evidence);
    }
    return taps;
}

/// Constant-modulus rounds, then decision-directed ones, then a check of whose symbols they found.
Start Block::refine(Vector taps, int modulus_rounds) const
{
    const Constellation& constellation = d_options.constellation;
    Start start;
    start.evidence = {{}, d_inverse, d_count};
    for (int round = 0; round < modulus_rounds; ++round) {
        taps = fit_filter(unit_modulus(outputs_of(taps)), start.evidence);
    }
    Vector outputs = outputs_of(taps);
    CarrierFit carrier = find_carrier(outputs, constellation);
    for (int round = 0; round < decision_rounds; ++round) {
        start.decisions = decide(outputs, constellation, carrier);
        taps = fit_filter(start.decisions, start.evidence);
        outputs = held_out(outputs_of(taps), start.decisions);
    }
    const Vector errors = decide(outputs, constellation, carrier) - outputs;
    start.error_power = errors.cwiseAbs2().cwiseMin(LockDetector::error_power_cap).mean();
    start.rotation_rad = carrier.rotation_rad;
    taps *= std::polar(1.0, carrier.phase_rad);

    SignatureFit fit(d_space);
    fit.run(start.evidence);
    // The channel takes the filter's phase, which leaves the gain real.
    fit.channel *= std::polar(1.0, -std::arg(dot(taps, product(d_space.shifts(), fit.channel))));
    set_filter(start, fit.channel, taps);
    if (start.usable) {
        judge_identity(start, fit, 1 / taps.squaredNorm());
    }
    start.verified =
        start.matches_code && start.error_power < lock_levels(constellation.modulation()).gain;
    return start;
}

/// Whether the fit's mismatch is no more than noise and a channel slightly longer than the window
/// can account for.
void Block::judge_identity(Start& start, const SignatureFit& fit, double power) const
{
    // Any signature fits a wide code space fairly well, so less is allowed there.
    const double spare = d_space.window_chips() - d_space.paths();
    const double model = 0.25 * std::pow(spare / d_space.window_chips(), 4);
    if (d_options.long_code) {
        start.misfit = (fit.mismatch - spare * d_chip_power / (d_count * fit.whole)) / model;
        start.matches_code = start.misfit < 1;
        return;
    }
    if (!(fit.mismatch < model + std::min(0.2, 1.5 * spare * start.error_power / d_count))) {
        return;
    }
    // Among many users few dimensions are left to tell codes apart in, so look again with only the
    // stronger users weighed down.
    const Evidence gentler{start.evidence.signature, loaded_inverse(d_covariance, power), d_count};
    SignatureFit second(d_space);
    second.run(gentler);
    const double occupied =
        d_space.window_chips() - power * gentler.inverse_covariance.trace().real();
    const double noise = occupied / d_count * (1 - second.whole) / second.whole;
    start.misfit = std::max(0.0, second.mismatch - noise / (1 + noise)) / model;
    start.matches_code = second.mismatch < model + 2 * noise / (1 + noise);
}

void Block::set_filter(Start& start, const PathVector& channel, const Vector& taps) const
{
    start.channel = channel.normalized();
    start.gain = dot(taps, product(d_space.shifts(), start.channel));
    start.taps = taps / std::conj(start.gain);
    start.usable = start.taps.allFinite() && std::isnormal(std::abs(start.gain));
}

Start Block::from_opening() const
{
    Start start;
    start.evidence = {{}, d_inverse, d_count};
    set_filter(start, d_space.fit(d_opening.signature),
               d_opening.taps / std::sqrt(d_opening.power));
    return start;
}

/// Tries until the symbols fit the code closely and their errors are little more than noise. The
/// second try is for BPSK users, whom modulus rounds mix in quadrature. The others open
/// with less loading, past which a strong user with a similar code cannot slip.
Start Block::from_modulus() const
{
    constexpr int most_tries = 4;
    constexpr double unmixed_error_power = 0.08;
    const int modulus_rounds = d_options.constellation.modulation() == Modulation::bpsk ? 1 : 6;
    Start best = refine(d_opening.taps, modulus_rounds);
    double loading = d_opening.loading;
    for (int tries = 1; tries < most_tries && !d_options.long_code; ++tries) {
        const double noise_power =
            std::max(d_noise_floor * best.taps.squaredNorm() * power_of(best.gain), 1e-3);
        const bool settled = best.matches_code && best.misfit < Start::close_misfit &&
                             best.error_power < std::min(1.5 * noise_power, unmixed_error_power);
        if (settled || (tries > 1 && loading <= d_noise_floor)) {
            break;
        }
        loading /= tries > 1 ? 8 : 1;
        Start other = tries > 1 ? refine(minimum_variance(loading).taps, modulus_rounds)
                                : refine(real_symbols_filter(), 0);
        const bool better = std::abs(other.misfit - best.misfit) > Start::close_misfit
                                ? other.misfit < best.misfit
                                : other.error_power < best.error_power;
        if (other.matches_code && (!best.matches_code || better)) {
            best = std::move(other);
        }
    }
    return best;
}

Start Block::from_decisions(const Vector& decisions) const
{
    Evidence evidence;
    return refine(fit_filter(decisions, evidence), 0);
}

} // namespace

Start blind_start(const Matrix& windows, const CodeSpace& space, const StartOptions& options)
{
    Block block(windows, space, options);
    if (!block.has_power()) {
        return {};
    }
    if (block.detect()) {
        Start start = block.from_modulus();
        if (start.matches_code) {
            if (!start.verified) {
                start.rotation_rad = 0; // in this much noise, its peak is often a stray one
            }
            return start;
        }
    }
    return block
        .from_opening(); // a refined filter may go to another user; a constrained one cannot
}

bool keeps_to_code(const Matrix& windows,
                   const Vector& taps,
                   const CodeSpace& space,
                   const StartOptions& options)
{
    Block block(windows, space, options);
    if (!block.has_power()) {
        return false;
    }
    block.detect(); // a lock may hold below the level that gains one
    return block.from_taps(taps).matches_code;
}

Start find_symbols(const Matrix& windows, const CodeSpace& space, const StartOptions& options)
{
    Block block(windows, space, options);
    return block.has_power() && block.detect() ? block.from_modulus() : Start();
}

Start start_from_decisions(const Matrix& windows,
                           const Vector& decisions,
                           const CodeSpace& space,
                           const StartOptions& options)
{
    Block block(windows, space, options);
    return block.has_power() && block.detect() ? block.from_decisions(decisions) : Start();
}

} // namespace gr::smccm
