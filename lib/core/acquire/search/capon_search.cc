// SPDX-License-Identifier: GPL-3.0-or-later
#include "code_projector.h"
#include "core/acquire/detection.h"
#include "search.h"
#include "sliding_inverse.h"

namespace gr::smccm {
namespace {

/// Half of this off, a signature is 1.3% wrong; much more and the filter would cancel it. An onset
/// look bears more, and takes every second step.
constexpr double carrier_step_cycles = 0.125;

/// Of the chip power. Without noise, the faintest tails of the pulses would otherwise fill every
/// dimension and make all cells look alike.
constexpr double loading_share = 3e-4;

/// Nulling other users lifts the noise in some cells past the threshold. A cell counts only if its
/// filter passes so many times its own noise, which those do not, or if it stands as far above the
/// noise floor as they do not get. Among five to nine strong users they stayed under 2 and 8,
/// and the faintest users that lock were above 2.1 in the first.
constexpr double least_output_to_noise = 1.8;
constexpr double sure_capon_ratio = 12;

/// Of a repeated symbol's signature. With less, the ends of its neighbours are all that fits.
constexpr double least_own_share = 0.6;

/// Of a newcomer's energy that lies in its own symbol, so much may miss the code space: by the
/// carrier step, and by pulses that reach past the paths.
constexpr double onset_mismatch = 0.14;

/// For each window start
struct Whitenings final : Measurement
{
    std::vector<double> starts;
    std::vector<Eigen::MatrixXcf> inverses;    ///< P, scaled to make the noise floor 1
    std::vector<Eigen::MatrixXcf> new_outputs; ///< P S P, for the covariance S of the new symbols
    double new_weight = 0;                     ///< of S in what P inverts
};

class CaponSearch final : public Search
{
public:
    CaponSearch(const Code& code, const ReceiverSettings& settings)
        : d_layout(code, settings.despreader.paths), d_false_alarm(settings.false_alarm)
    {
        const int steps = carrier_steps(settings, carrier_step_cycles);
        for (int k = -steps; k <= steps; ++k) {
            d_projectors.emplace_back(code, d_layout.paths, k * carrier_step_cycles);
        }
    }

    std::unique_ptr<Measurement> measure(const StoreView& view, const Look& look) const override
    {
        auto measured = std::make_unique<Whitenings>();
        const int size = d_layout.window_chips();
        const int stride_halves = stride_halves_for(look);
        const int grids = std::min(stride_halves % 2 + 1, starts_in(look));
        for (int grid = 0; grid < grids; ++grid) {
            // Every window's covariance is a block of that of one wide window.
            const Matrix wide = view.read_windows({look.start + grid / 2.0}, look.symbols,
                                                  d_layout.period_chips, size + look.span_chips);
            const double chip_power = chip_power_of(wide);
            if (!is_usable_power(chip_power)) {
                break;
            }
            const Matrix fresh = wide.rightCols(look.new_symbols);
            Matrix covariance = covariance_of(wide.leftCols(look.symbols - look.new_symbols));
            const double loading = loading_share * chip_power;
            if (look.new_symbols > 0) {
                const Matrix news = covariance_of(fresh);
                if (grid == 0) {
                    measured->new_weight =
                        onset_weight(loaded_inverse(covariance.topLeftCorner(size, size), loading),
                                     news.topLeftCorner(size, size));
                }
                covariance += measured->new_weight * news;
            }
            SlidingInverse inverses(covariance, size, loading);
            for (int k = grid; k < starts_in(look); k += grids) {
                const int shift = k * stride_halves / 2;
                const Matrix inverse = inverses.at(shift);
                const double floor = noise_floor(inverse);
                measured->starts.push_back(look.start + k * stride_halves / 2.0);
                measured->inverses.emplace_back((floor * inverse).cast<Sample>());
                if (look.new_symbols > 0) {
                    Matrix outputs(size, look.new_symbols);
                    for (int i = 0; i < look.new_symbols; ++i) {
                        multiply(inverse, &fresh(shift, i), outputs.col(i).data(),
                                 std::sqrt(floor));
                    }
                    measured->new_outputs.emplace_back(covariance_of(outputs).cast<Sample>());
                }
            }
        }
        return measured;
    }

    Scan scan(const Measurement& measured, const Look& look) const override
    {
        const auto& whitenings = static_cast<const Whitenings&>(measured);
        std::vector<float> strongest(whitenings.starts.size());
        std::vector<const CodeProjector*> found_by(strongest.size());
        const int stride = carrier_stride_for(look);
        Eigen::MatrixXf all =
            Eigen::MatrixXf::Zero(starts_in(look), (length_of(d_projectors) + stride - 1) / stride);
        for (int k = 0; k < length_of(d_projectors); k += stride) {
            const std::vector<float> ratios =
                d_projectors[k].largest_ratios(whitenings.new_outputs, whitenings.inverses);
            for (std::size_t at = 0; at < ratios.size(); ++at) {
                const auto row =
                    std::lround(2 * (whitenings.starts[at] - look.start) / stride_halves_for(look));
                all(row, k / stride) = ratios[at];
                if (ratios[at] > strongest[at]) {
                    strongest[at] = ratios[at];
                    found_by[at] = &d_projectors[k];
                }
            }
        }
        const double limit = limit_for(look, whitenings.new_weight);
        std::vector<Cell> cells;
        for (std::size_t at = 0; at < strongest.size(); ++at) {
            if (strongest[at] > limit &&
                (look.new_symbols > 0 || strongest[at] > sure_capon_ratio ||
                 output_to_noise(whitenings.inverses[at], found_by[at]->space()) >
                     least_output_to_noise)) {
                cells.push_back({whitenings.starts[at], found_by[at]->cycles_per_symbol(),
                                 strongest[at] / limit});
            }
        }
        return {cells,
                {all / static_cast<float>(limit), look.start, stride_halves_for(look) / 2.0,
                 d_projectors.front().cycles_per_symbol(), stride * carrier_step_cycles}};
    }

    double price_ns(const Look& look) const override
    {
        // For each entry of a window's covariance
        constexpr double window_ns = 0.9;
        constexpr double start_ns = 8;
        constexpr double projected_path_ns = 0.11;
        const double size = d_layout.window_chips();
        const double projections_ns = projected_path_ns * d_layout.paths * length_of(d_projectors);
        return size * size *
               (window_ns * look.symbols +
                starts_in(look) * (start_ns + projections_ns + window_ns / 2 * look.new_symbols));
    }

private:
    /// A window of several paths holds the signal at several starts. An odd stride alternates
    /// between the two half-chip grids.
    int stride_halves_for(const Look& look) const
    {
        return d_layout.paths < 5 ? 1 : look.new_symbols > 0 ? 4 : 3;
    }
    int starts_in(const Look& look) const
    {
        return 2 * look.span_chips / stride_halves_for(look) + 1;
    }
    static int carrier_stride_for(const Look& look) { return look.new_symbols > 0 ? 2 : 1; }

    double limit_for(const Look& look, double new_weight) const
    {
        const CodeSpace& space = d_projectors.front().space();
        const double probability =
            d_false_alarm / (1.0 * starts_in(look) * length_of(d_projectors));
        if (look.new_symbols == 0) {
            return capon_ratio_limit(look.symbols, space, probability);
        }
        // An unchanging symbol fills the window, and so leaves the code space by all the rest.
        const double fit = 1.0 * d_layout.period_chips / d_layout.window_chips() - onset_mismatch;
        const double own_share =
            std::max(fit, 0.0) * onset_snr / (1 + onset_snr * (1 - fit)) / (1 + onset_snr);
        return std::max(own_share / new_weight,
                        onset_ratio_limit(look.symbols - look.new_symbols, look.new_symbols,
                                          new_weight, space, probability));
    }

    /// The output power of the cell's minimum-variance filter, over what noise alone would give.
    static double output_to_noise(const Eigen::MatrixXcf& scaled_inverse, const CodeSpace& space)
    {
        const Matrix inverse = scaled_inverse.cast<Complex>();
        const auto best_in = [&](const Matrix& basis) {
            return product(basis, eigen_pairs(projected(inverse, basis)).vectors.col(0));
        };
        const auto ratio_for = [&](const Vector& signature) {
            const Vector taps = product(inverse, signature);
            return dot(signature, taps).real() / dot(taps, taps).real() *
                   dot(inverse, inverse).real() / inverse.trace().real();
        };
        const Vector own = best_in(space.basis());
        const int overhang = space.layout().overhang_chips();
        if (overhang == 0) {
            return ratio_for(own);
        }
        // An unchanging symbol has its neighbours' ends in its signature, and would cancel itself.
        const Vector repeated = best_in(orthonormal_basis(with_neighbours_ends(own, overhang)));
        const bool is_mostly_own = power_of(dot(own, repeated)) > least_own_share;
        return std::max(ratio_for(own), is_mostly_own ? ratio_for(repeated) : 0);
    }

    WindowLayout d_layout;
    double d_false_alarm;
    std::vector<CodeProjector> d_projectors;
};

} // namespace

std::unique_ptr<Search> make_capon_search(const Code& code, const ReceiverSettings& settings)
{
    return std::make_unique<CaponSearch>(code, settings);
}

} // namespace gr::smccm
