// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_fit.h"
#include "detection.h"
#include "lock_thresholds.h"

#include <algorithm>

namespace gr::smccm {
namespace {

// These are empirical. benchmarks/accuracy.py and capture.py judge a change.

/// Of the chip power: just enough loading to invert the covariance of a noiseless signal.
constexpr double least_loading_share = 1e-9;
/// Of the chip power: the faintest that the wanted user is taken to be.
constexpr double least_signal_share = 1e-8;

/// With so few windows, a ridge costs less than the noise that it keeps out of the taps. It is the
/// larger of these shares of the noise floor and of the wanted user's power.
constexpr double ridge_noise_share = 0.5;
constexpr double ridge_signal_share = 1e-4;

/// Of the chip power, so that a newcomer after silence is measured against something.
constexpr double newcomer_loading_share = 1e-5;

/// Keeps a window that stands alone in its direction from dividing by zero when left out.
constexpr double largest_leverage = 0.9;

/// Windows for each tap. With fewer, the covariance is mostly chance, and the ridge is as large as
/// the first filter's loading.
constexpr int least_windows_per_tap = 2;

/// The user's windows and the background's in one covariance, whose filter is the same up to its
/// gain.
Matrix pooled_covariance(const Matrix& own, double own_share, const Background& background)
{
    return background.windows > 0 ? own_share * own + (1 - own_share) * background.covariance : own;
}

class LeastSquaresFit final : public BlockFit
{
public:
    explicit LeastSquaresFit(const StartBlock& block)
        : BlockFit(block),
          d_windows(count() + block.background.windows),
          d_own_share(1.0 * count() / d_windows),
          d_leverages(count())
    {
        const int size = block.space.window_chips();
        const Matrix own = covariance_of(block.windows);
        d_covariance = pooled_covariance(own, d_own_share, block.background);
        const Matrix inverse = loaded_inverse(d_covariance, least_loading_share * block.chip_power);
        d_noise_floor = noise_floor(inverse);
        if (block.signal_power) {
            d_initial.signal_power = *block.signal_power;
        } else if (block.background.windows >= least_windows_per_tap * size) {
            start_on_newcomer(own);
        } else {
            d_detected = d_windows > size &&
                         capon_ratio(inverse, block.space) >
                             capon_ratio_limit(d_windows, block.space, block.false_alarm);
            d_initial = balanced_minimum_variance();
        }
        const double ridge = std::max(ridge_noise_share * d_noise_floor,
                                      ridge_signal_share * d_initial.signal_power * d_own_share);
        d_inverse = loaded_inverse(d_covariance, d_windows < least_windows_per_tap * size
                                                     ? std::max(ridge, d_initial.loading)
                                                     : ridge);

        Vector mapped(block.windows.rows());
        for (int i = 0; i < count(); ++i) {
            multiply(d_inverse, block.windows.col(i).data(), mapped.data());
            d_leverages[i] =
                std::min(largest_leverage, dot(block.windows.col(i), mapped).real() / d_windows);
        }
    }

    bool detected() const override { return d_detected; }

    /// Tries until the symbols fit the code closely and their errors are little more than noise.
    /// The second try is for BPSK users, whom modulus rounds mix in quadrature. The others begin
    /// with less loading, past which a strong user with a similar code cannot slip.
    Start from_modulus() const override
    {
        constexpr int most_tries = 4;
        constexpr double loading_step = 8;
        Start best = refine(d_initial.taps, modulus_rounds());
        double loading = d_initial.loading;
        for (int tries = 1; tries < most_tries; ++tries) {
            if (is_settled(best) || (tries > 1 && loading <= d_noise_floor)) {
                break;
            }
            loading /= tries > 1 ? loading_step : 1;
            Start other = tries > 1 ? refine(minimum_variance(loading).taps, modulus_rounds())
                                    : refine(real_symbols_filter(), 0);
            if (other.identity.matches_code &&
                (!best.identity.matches_code || is_better(other, best))) {
                best = std::move(other);
            }
        }
        return best;
    }

private:
    const InitialFilter& initial_filter() const override { return d_initial; }

    /// What the pooled covariance lacks of the user's own power, which is put back by the matrix
    /// inversion lemma.
    double missing_share() const { return 1 - d_own_share; }

    Matrix inverse_covariance(const Vector& cross_correlation) const override
    {
        Matrix inverse = d_inverse;
        if (missing_share() > 0 && cross_correlation.size() > 0) {
            add_outer(inverse, solve(cross_correlation).data(),
                      product(d_inverse, cross_correlation).data(), -missing_share());
        }
        return inverse;
    }

    Vector solve(const Vector& cross_correlation) const override
    {
        const Vector taps = product(d_inverse, cross_correlation);
        return taps / (1 + missing_share() * dot(cross_correlation, taps).real());
    }

    /// Without this, enough taps make clean symbols out of noise.
    Vector held_out(Vector outputs, const Vector& targets) const override
    {
        // The outputs over those of least squares on all windows, with targets of zero in the
        // background
        const double gain =
            (1 - missing_share() * dot(targets, outputs).real() / count()) / d_own_share;
        for (Eigen::Index i = 0; i < d_leverages.size(); ++i) {
            outputs[i] = (outputs[i] - gain * d_leverages[i] * targets[i]) / (1 - d_leverages[i]);
        }
        return outputs;
    }

    Identity
    check_identity(const SignatureFit& fit, const Start& start, double signal_power) const override
    {
        const Vector& signature = start.statistics.cross_correlation;
        Matrix covariance = d_covariance;
        add_outer(covariance, signature.data(), signature.data(), missing_share());
        return check_whitened_identity(fit, start.statistics, covariance, start.error_power,
                                       signal_power);
    }

    /// The filter for the code whose output is most above what it was in the background.
    void start_on_newcomer(const Matrix& own)
    {
        const Background& background = block().background;
        const Matrix& basis = block().space.basis();
        const double loading = std::max(newcomer_loading_share * block().chip_power,
                                        ridge_noise_share * d_noise_floor);
        const double weight = onset_weight(loaded_inverse(background.covariance, loading), own);
        Matrix filters(basis.rows(), basis.cols());
        multiply(loaded_inverse(background.covariance + weight * own, loading), basis, filters);
        Matrix responses(basis.cols(), basis.cols());
        hermitian_product(basis, filters, responses);
        const auto [ratio, channel] = largest_ratio(projected(own, filters), responses);
        d_detected = ratio > onset_ratio_limit(background.windows, count(), weight, block().space,
                                               block().false_alarm) *
                                 d_noise_floor / (d_noise_floor + loading);
        const Vector signature = product(basis, channel.normalized());
        Vector taps = product(filters, channel);
        taps /= dot(signature, taps);
        d_initial = {signature, taps, dot(taps, product(own, taps)).real(), 0};
    }

    InitialFilter minimum_variance(double loading) const
    {
        const Matrix& basis = block().space.basis();
        const Matrix inverse = loaded_inverse(d_covariance, loading);
        const EigenPairs pairs = eigen_pairs(projected(inverse, basis));
        const Vector signature = product(basis, pairs.vectors.col(0));
        return {signature, product(inverse, signature) / pairs.values[0],
                std::max(1 / pairs.values[0] - loading, least_signal_share * block().chip_power),
                loading};
    }

    /// The minimum-variance filter cancels a clean signal that fits the code imperfectly. Loading
    /// the covariance with a share of that signal's own power prevents it and still nulls stronger
    /// users. That power is not known, so the loading starts from the whole input's and the two
    /// fall together.
    InitialFilter balanced_minimum_variance() const
    {
        constexpr int most_rounds = 24;
        constexpr double loading_share = 1.0 / 6;
        constexpr double converged_ratio = 0.85;
        InitialFilter filter = minimum_variance(loading_share * d_covariance.trace().real());
        for (int round = 1; round < most_rounds &&
                            loading_share * filter.signal_power < converged_ratio * filter.loading;
             ++round) {
            filter = minimum_variance(loading_share * filter.signal_power);
        }
        return filter;
    }

    /// The filter that results if the symbols are taken for BPSK.
    Vector real_symbols_filter() const
    {
        const Constellation bpsk(Modulation::bpsk);
        Vector taps = d_initial.taps;
        CarrierFit carrier(outputs_of(taps), bpsk);
        for (int round = 0; round < decision_rounds; ++round) {
            taps = solve(cross_correlation(carrier.decide(outputs_of(taps))));
        }
        return taps;
    }

    bool is_settled(const Start& start) const
    {
        constexpr double least_noise_power = 1e-3;
        constexpr double noise_margin = 1.5;
        constexpr double unmixed_error_power = 0.08; // larger errors may hide a second user
        const double noise_power = std::max(
            d_noise_floor * start.taps.squaredNorm() * power_of(start.gain), least_noise_power);
        // If noise alone forbids a lock, no other try will give one.
        const bool is_hopeless =
            noise_power > lock_thresholds(block().constellation.modulation()).acquire &&
            !start.verified;
        return start.identity.matches_code && start.identity.is_close() &&
               start.error_power < noise_margin * noise_power &&
               (start.error_power < unmixed_error_power || is_hopeless);
    }

    static bool is_better(const Start& start, const Start& than)
    {
        return std::abs(start.identity.misfit - than.identity.misfit) > Identity::close_misfit
                   ? start.identity.misfit < than.identity.misfit
                   : start.error_power < than.error_power;
    }

    int d_windows; // with the background's
    double d_own_share;
    Matrix d_covariance;
    Matrix d_inverse;
    Eigen::VectorXd d_leverages;
    InitialFilter d_initial;
    double d_noise_floor = 0;
    bool d_detected = false;
};

} // namespace

double minimum_variance_strength(const StartBlock& block)
{
    const Matrix inverse =
        loaded_inverse(covariance_of(block.windows), least_loading_share * block.chip_power);
    return capon_ratio(inverse, block.space) /
           capon_ratio_limit(static_cast<int>(block.windows.cols()), block.space,
                             block.false_alarm);
}

std::unique_ptr<BlockFit> make_least_squares_fit(const StartBlock& block)
{
    return std::make_unique<LeastSquaresFit>(block);
}

} // namespace gr::smccm
