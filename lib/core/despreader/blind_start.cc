// SPDX-License-Identifier: GPL-3.0-or-later
#include "blind_start.h"

#include "lock_detector.h"
#include "symbol_fit.h"

#include <algorithm>

namespace gr::smccm {
namespace {

double noise_floor(const Matrix& inverse_covariance)
{
    return static_cast<double>(inverse_covariance.rows()) / inverse_covariance.trace().real();
}

/// A first filter, and the wanted user's power as it sees it.
struct Opening
{
    Vector signature;
    Vector taps;
    double power;
};

/// The minimum-variance filter cancels a clean signal that fits the code imperfectly. Loading the
/// covariance with a share of that signal's own power prevents it and still nulls stronger users.
/// The power is itself underestimated until the loading suffices, so the two climb together.
Opening minimum_variance(const Matrix& covariance, Matrix inverse, const CodeSpace& space)
{
    constexpr int most_rounds = 12;
    constexpr double loading_share = 1.0 / 6;
    double loading = 0;
    for (int round = 1;; ++round) {
        const EigenPairs pairs = eigen_pairs(projected(inverse, space.basis()));
        const double power = std::max(1 / pairs.values[0] - loading, loading);
        if (loading_share * power < 1.3 * loading || round == most_rounds) {
            const Vector signature = product(space.basis(), pairs.vectors.col(0));
            return {signature, product(inverse, signature) / pairs.values[0], power};
        }
        loading = loading_share * power;
        inverse = loaded_inverse(covariance, loading);
    }
}

Opening strongest_rake(const Matrix& windows, const CodeSpace& space)
{
    Matrix fingers(space.paths(), windows.cols());
    for (Eigen::Index i = 0; i < windows.cols(); ++i) {
        multiply_adjoint(space.basis(), windows.col(i).data(), fingers.col(i).data());
    }
    const EigenPairs pairs = eigen_pairs(covariance_of(fingers));
    const Vector signature = product(space.basis(), pairs.vectors.col(space.paths() - 1));
    return {signature, signature, pairs.values[space.paths() - 1]};
}

/// The filter that best gives the targets: least squares, or for a long code the matched filter,
/// as there are far fewer windows than taps.
Vector
fit_filter(const Matrix& windows, const Vector& targets, const CodeSpace& space, Evidence& evidence)
{
    evidence.signature =
        product(windows, targets.conjugate()) / static_cast<double>(windows.cols());
    if (evidence.inverse_covariance.size() != 0) {
        return product(evidence.inverse_covariance, evidence.signature);
    }
    const Vector taps = product(space.basis(), adjoint_product(space.basis(), evidence.signature));
    return taps * (dot(taps, evidence.signature).real() * static_cast<double>(windows.cols()) /
                   adjoint_product(windows, taps).squaredNorm());
}

Vector outputs_of(const Matrix& windows, const Vector& taps)
{
    return adjoint_product(windows, taps).conjugate();
}

/// Each output as it would be had its own window been left out of the fit. Without this, enough
/// taps make clean symbols out of noise.
Vector held_out(const Matrix& windows, Vector outputs, const Vector& targets, const Matrix& inverse)
{
    Vector mapped(windows.rows());
    for (Eigen::Index i = 0; i < windows.cols() && inverse.size() != 0; ++i) {
        multiply(inverse, windows.col(i).data(), mapped.data());
        const double leverage =
            std::min(0.9, dot(windows.col(i), mapped).real() / static_cast<double>(windows.cols()));
        outputs[i] = (outputs[i] - leverage * targets[i]) / (1 - leverage);
    }
    return outputs;
}

/// Whether the fit's mismatch is no more than noise and a channel slightly longer than the window
/// can account for.
bool rides_on_code(const Start& start,
                   const SignatureFit& fit,
                   const Matrix& covariance,
                   const CodeSpace& space,
                   double chip_power)
{
    // Any signature fits a wide code space fairly well, so less is allowed there.
    const double spare = space.window_chips() - space.paths();
    const double model = 0.2 * std::pow(spare / space.window_chips(), 2);
    const int windows = start.evidence.windows;
    if (covariance.size() == 0) {
        return fit.mismatch < model + spare * chip_power / (windows * fit.whole);
    }
    if (fit.mismatch > model + std::min(0.2, 1.5 * spare * start.error_power / windows)) {
        return false;
    }
    // Among many users few dimensions are left to tell codes apart in, so look again with only the
    // stronger users weighed down.
    const double loading =
        1 / product(start.evidence.inverse_covariance, start.evidence.signature).squaredNorm();
    const Evidence gentler{start.evidence.signature, loaded_inverse(covariance, loading), windows};
    SignatureFit second(space);
    second.run(gentler);
    const double occupied =
        space.window_chips() - loading * gentler.inverse_covariance.trace().real();
    const double noise = occupied / windows * (1 - second.whole) / second.whole;
    return second.mismatch < model + 2 * noise / (1 + noise);
}

void set_filter(Start& start, const CodeSpace& space, const PathVector& channel, const Vector& taps)
{
    start.channel = channel.normalized();
    start.gain = dot(taps, product(space.shifts(), start.channel));
    start.taps = taps / std::conj(start.gain);
}

/// Constant-modulus rounds, then decision-directed ones. Returns the last filter.
Vector refine(const Matrix& windows,
              const CodeSpace& space,
              const Constellation& constellation,
              Vector taps,
              Start& start)
{
    const int modulus_rounds = constellation.modulation() == Modulation::bpsk ? 1 : 6;
    constexpr int decision_rounds = 4;
    for (int round = 0; round < modulus_rounds; ++round) {
        taps = fit_filter(windows, unit_modulus(outputs_of(windows, taps)), space, start.evidence);
    }
    Vector outputs = outputs_of(windows, taps);
    CarrierFit carrier = find_carrier(outputs, constellation);
    for (int round = 0; round < decision_rounds; ++round) {
        start.decisions = decide(outputs, constellation, carrier);
        taps = fit_filter(windows, start.decisions, space, start.evidence);
        outputs = held_out(windows, outputs_of(windows, taps), start.decisions,
                           start.evidence.inverse_covariance);
    }
    const Vector errors = decide(outputs, constellation, carrier) - outputs;
    start.error_power = errors.cwiseAbs2().cwiseMin(LockDetector::error_power_cap).mean();
    start.rotation_rad = carrier.rotation_rad;
    return taps * std::polar(1.0, carrier.phase_rad);
}

} // namespace

double noise_eigenvalue_limit(int windows, int dimensions, double probability)
{
    const double root =
        std::sqrt(windows) + std::sqrt(dimensions) + std::sqrt(-std::log(probability));
    return root * root;
}

double capon_ratio(const Matrix& inverse_covariance, const CodeSpace& space)
{
    return 1 / (eigenvalues(projected(inverse_covariance, space.basis()))[0] *
                noise_floor(inverse_covariance));
}

double capon_ratio_limit(int windows, const CodeSpace& space, double probability)
{
    // For noise, (U^H R^-1 U)^-1 is Wishart with windows - M + L degrees of freedom.
    const int spare_windows = windows - space.window_chips();
    return noise_eigenvalue_limit(spare_windows + space.paths(), space.paths(), probability) /
           spare_windows;
}

Matrix barely_loaded_inverse(const Matrix& covariance)
{
    return loaded_inverse(covariance, 1e-9 * covariance.trace().real() /
                                          static_cast<double>(covariance.rows()));
}

Start blind_start(const Matrix& windows, const CodeSpace& space, const StartOptions& options)
{
    Start start;
    const auto count = static_cast<int>(windows.cols());
    start.evidence.windows = count;
    const double chip_power = windows.squaredNorm() / static_cast<double>(windows.size());
    if (!(chip_power > 1e-34 && chip_power < 1e34)) {
        return start;
    }

    Opening opening;
    Matrix covariance;
    bool detected = false;
    if (options.long_code) {
        opening = strongest_rake(windows, space);
        detected = opening.power * count >
                   chip_power * noise_eigenvalue_limit(count, space.paths(), options.false_alarm);
    } else {
        covariance = covariance_of(windows);
        const Matrix inverse = barely_loaded_inverse(covariance);
        detected =
            capon_ratio(inverse, space) > capon_ratio_limit(count, space, options.false_alarm);
        opening = minimum_variance(covariance, inverse, space);
        start.evidence.inverse_covariance =
            loaded_inverse(covariance, std::max(0.5 * noise_floor(inverse), 1e-6 * opening.power));
    }

    if (detected) {
        const Vector taps = refine(windows, space, options.constellation, opening.taps, start);
        SignatureFit fit(space);
        fit.run(start.evidence);
        start.matches_code = rides_on_code(start, fit, covariance, space, chip_power);
        if (start.matches_code) {
            // The channel takes the filter's phase, which leaves the gain real.
            fit.channel *=
                std::polar(1.0, -std::arg(dot(taps, product(space.shifts(), fit.channel))));
            set_filter(start, space, fit.channel, taps);
        }
    }
    if (!start.matches_code) {
        // The refined filter may have gone to another user; the constrained one cannot have.
        set_filter(start, space, space.fit(opening.signature),
                   opening.taps / std::sqrt(opening.power));
    }
    start.usable = start.taps.allFinite() && std::isnormal(std::abs(start.gain));
    start.verified = start.usable && start.matches_code &&
                     start.error_power < lock_levels(options.constellation.modulation()).gain;
    return start;
}

} // namespace gr::smccm
