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

/// Windows for each tap. With fewer, the covariance is mostly chance, and the ridge is as large as
/// the first filter's loading.
constexpr int least_windows_per_tap = 2;

class LeastSquaresFit final : public BlockFit
{
public:
    explicit LeastSquaresFit(const StartBlock& block)
        : BlockFit(block), d_covariance(covariance_of(block.windows)), d_leverages(count())
    {
        const int size = block.space.window_size();
        const Matrix inverse = loaded_inverse(d_covariance, least_loading_share * block.chip_power);
        d_noise_floor = noise_floor(inverse);
        if (block.signal_power) {
            d_initial.signal_power = *block.signal_power;
        } else {
            d_detected =
                count() > size && capon_ratio(inverse, block.space) >
                                      capon_ratio_limit(count(), block.space, block.false_alarm);
            d_initial = balanced_minimum_variance();
        }
        const double ridge = std::max(ridge_noise_share * d_noise_floor,
                                      ridge_signal_share * d_initial.signal_power);
        d_inverse = loaded_inverse(d_covariance, count() < least_windows_per_tap * size
                                                     ? std::max(ridge, d_initial.loading)
                                                     : ridge);

        Vector mapped(block.windows.rows());
        for (int i = 0; i < count(); ++i) {
            multiply(d_inverse, block.windows.col(i).data(), mapped.data());
            d_leverages[i] = dot(block.windows.col(i), mapped).real() / count();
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

    void describe_interference(WindowStatistics& statistics) const override
    {
        statistics.inverse_covariance = d_inverse;
    }

    Vector solve(const Vector& cross_correlation) const override
    {
        return product(d_inverse, cross_correlation);
    }

    double leverage_of(int window) const override { return d_leverages[window]; }

    Identity
    check_identity(const SignatureFit& fit, const Start& start, double signal_power) const override
    {
        return check_whitened_identity(fit, start.statistics, d_covariance, start.error_power,
                                       signal_power);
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
