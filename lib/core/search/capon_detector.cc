// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/acquire/detection.h"
#include "core/signal/quantile.h"
#include "core/signal/whitener.h"
#include "detector.h"

namespace gr::smccm {
namespace {

/// Half of this off, a signature is 1.3% wrong.
constexpr double carrier_step_cycles = 0.125;

/// Cells lie half a chip apart.
constexpr int grids = 2;

/// Other users' signatures overlap each cell by chance. A cell counts if it stands so many
/// deviations out of that. Among codes that are all given, the strongest seldom is a stranger.
constexpr float crowd_deviations = 4.3F;
constexpr float known_crowd_deviations = 2.6F;

/// One path of three reaches little more, however large the crowd.
constexpr float most_crowd_limit = 1.5F;

/// Loading hides part of the noise: a cell moves by this share of its power's excess, as measured
/// in noise. A full channel looks much like noise, so with cancellation cells are verified from the
/// second of the excess for all of `false_alarm` on, and the lock test alone keeps the rest out.
constexpr double noise_sensitivity = 0.55;
constexpr double known_crowd_share = 0.6;

/// A dimension counts as a strong user's from so many times the largest eigenvalue of noise.
constexpr float strong_edge_ratio = 5;
/// They are counted on a part of the diagonal. This stride meets every antenna in turn.
constexpr int rank_stride = 11;

/// A window of two periods holds a whole symbol at any timing. A cell asks how much of the code,
/// on one path, lies in the signals' subspace. So an echo costs only its share of the strength,
/// however late it is. Antennas' shares add up, since the user's direction is not known.
class CaponDetector final : public Detector
{
public:
    explicit CaponDetector(const Plan& plan) : d_plan(plan), d_period(plan.period_chips)
    {
        const int steps = carrier_steps(plan.settings, carrier_step_cycles);
        d_turns.resize(d_period, 2 * steps + 1);
        d_products.setZero(d_period, d_period);
        for (int lag = 0; lag < d_period; ++lag) {
            for (int k = -steps; k <= steps; ++k) {
                d_turns(lag, k + steps) = Sample(std::polar(
                    lag > 0 ? 2.0 : 1.0, -two_pi * k * carrier_step_cycles * lag / d_period));
            }
            d_products.col(lag).head(d_period - lag) =
                plan.chips.head(d_period - lag).cwiseProduct(plan.chips.tail(d_period - lag));
        }
    }

    /// The diagonals of the projector, one a column, with the grids interleaved.
    Measurement measure(const StoreView& view, const Dwell& dwell) const override
    {
        const int size = 2 * d_period;
        Block diagonals = Block::Zero(1L * grids * size, d_period);
        float loading = 0;
        int strong_rank = 0;
        for (int grid = 0; grid < grids; ++grid) {
            const Block windows = view.read_windows({dwell.first_chip + 1.0 * grid / grids},
                                                    dwell.symbols, d_period, size);
            Whitener whitener(windows);
            if (!whitener.is_usable()) {
                return {};
            }
            if (grid == 0) {
                const float noise_power = whitener.noise_floor();
                loading = whitener.loading_for(noise_power);
                if (d_plan.longest_dwell_symbols > d_plan.dwell_symbols) {
                    whitener.load(strong_edge_ratio * whitener.noise_edge() * noise_power);
                    strong_rank = static_cast<int>(static_cast<float>(windows.rows()) -
                                                   whitener.free_dimensions(rank_stride));
                }
            }
            whitener.load(loading);
            const Block projector = whitener.signal_projector(d_plan.antennas);
            for (Eigen::Index lag = 0; lag < d_period; ++lag) {
                for (Eigen::Index n = 0; n + lag < size; ++n) {
                    diagonals(grids * n + grid, lag) = projector(n + lag, n);
                }
            }
        }
        return {std::move(diagonals), strong_rank};
    }

    SearchMap scan(const Measurement& measured, const Dwell& dwell) const override
    {
        const Block& diagonals = measured.values;
        Block by_lag(grids * d_period, d_period);
        for (int lag = 0; lag < d_period; ++lag) {
            kernels().combine_by_real(&d_products(0, lag), d_period - lag, &diagonals(0, lag),
                                      grids, grids * d_period, &by_lag(0, lag));
        }
        Block inside = Block::Zero(by_lag.rows(), d_turns.cols());
        add_product(inside, 1, by_lag, d_turns, Right::plain);
        constexpr float least_outside = 1e-4F;
        const auto antennas = static_cast<float>(d_plan.antennas);
        Eigen::ArrayXXf outside = antennas - inside.real().array();
        // Symbols that a window cuts short crowd its ends, in every direction and whatever the
        // code.
        const Eigen::ArrayXf any_code = by_lag.col(0).real();
        outside.colwise() += (1 - 1 / antennas) * (any_code - any_code.mean());

        // A signal only lowers cells, so those above the median show what chance does.
        const Eigen::ArrayXf some =
            outside.reshaped()(Eigen::seq(0, Eigen::last, 3)).max(least_outside);
        const float median = value_of_rank(some.data(), length_of(some), length_of(some) / 2);
        const float one_deviation_up =
            value_of_rank(some.data(), length_of(some), length_of(some) * 84 / 100);
        // A user is in one direction, and leaves the others as they usually are.
        const float usual = median / antennas;
        const float elsewhere = median - usual;
        outside = (outside - elsewhere).max(least_outside);
        const double all = std::log((one_deviation_up - elsewhere) / usual);
        // Where windows are far fewer than their dimensions, noise fills few of those.
        const double sensitivity =
            std::clamp(1.0 / usual - 1, noise_sensitivity / antennas, noise_sensitivity);
        const auto deviation = static_cast<float>(std::sqrt(std::max(
            all * all - std::pow(known_crowd_share * sensitivity, 2) * antennas / dwell.symbols,
            0.0)));
        const double chance =
            d_plan.shares_residual ? d_plan.settings.false_alarm : chance_of_noise(d_plan.settings);
        const double noise_excess =
            antennas * (noise_power_limit(dwell.symbols * d_plan.antennas,
                                          chance / static_cast<double>(outside.size())) -
                        1);
        const float deviations = d_plan.shares_residual ? known_crowd_deviations : crowd_deviations;
        const float limit =
            std::max(static_cast<float>(1 + (d_plan.shares_residual ? known_crowd_share : 1) *
                                                sensitivity * noise_excess),
                     std::min(std::exp(deviations * deviation), most_crowd_limit));
        return {usual / limit / outside, dwell.first_chip, 1.0 / grids, carrier_step_cycles, {}};
    }

    double measure_ns(const Dwell& dwell) const override
    {
        const double size = 1.0 * d_period * d_plan.antennas;
        const double rank = d_plan.antennas > 1 ? std::min(size, dwell.symbols / 2.0) : size;
        return 0.7 * size * rank * (dwell.symbols + 3 * rank);
    }
    double scan_ns(const Dwell& /*dwell*/) const override
    {
        return 0.2 * d_period * d_period * static_cast<double>(d_period + 2 * d_turns.cols());
    }

private:
    const Plan& d_plan;
    int d_period;
    Eigen::MatrixXf d_products; // of the chips, by their lag
    Block d_turns;              // by lag and carrier offset
};

} // namespace

std::unique_ptr<Detector> make_capon_detector(const Plan& plan)
{
    return std::make_unique<CaponDetector>(plan);
}

} // namespace gr::smccm
