// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_search.h"
#include "core/acquire/detection.h"
#include "core/signal/fft.h"
#include "core/signal/oscillator.h"
#include "core/signal/strong_subspace.h"
#include "detector.h"

namespace gr::smccm {
namespace {

/// Carriers lie half a bin apart. Half of that off, a correlator loses 0.9 dB.
constexpr int carriers_per_bin = 2;

/// A circular correlation costs a third of a linear one, but loses up to 3 dB where the symbol
/// changes within its period. Moving that by half after so many keeps the loss under 2 dB.
constexpr int periods_per_alignment = 8;

/// So many carriers take each spectrum while it is in the cache.
constexpr int cached_carriers = 7;

/// At least two for each chip, in a size that FFTW is fast on.
int bins_for(int period_chips)
{
    int bins = power_of_two_from(2 * period_chips);
    for (const int factor : {3, 5}) {
        bins = std::min(bins, factor * power_of_two_from((2 * period_chips + factor - 1) / factor));
    }
    return bins;
}

/// Each period is resampled to the transform's size. A carrier offset of the symbol rate is then a
/// shift by one bin, so two spectra serve all offsets and all codes. Strong users are levelled
/// first, so that none of them shows in another's cells.
class CorrelatorDetector final : public Detector
{
public:
    explicit CorrelatorDetector(const Plan& plan)
        : d_plan(plan),
          d_bins(bins_for(plan.period_chips)),
          d_steps(carrier_steps(plan.settings, 1.0 / carriers_per_bin)),
          d_replica(d_bins)
    {
        const int period = plan.period_chips;
        Fft fft(period);
        fft.in = plan.chips.cast<Sample>();
        fft.forward();
        for (int bin = -d_bins / 2; bin < d_bins / 2; ++bin) {
            d_replica[(bin + d_bins) % d_bins] = std::conj(fft.out[(bin + 2 * period) % period]);
        }
    }

    /// A spectrum for each period and each carrier within a bin, with one antenna below another.
    Measurement measure(const StoreView& view, const Dwell& dwell) const override
    {
        const int half = d_bins / 2;
        const int antennas = d_plan.antennas;
        Block samples =
            view.read_windows({dwell.first_chip, lag_chips()}, dwell.symbols + 1, d_bins, d_bins);
        const double power = samples.cast<Complex>().squaredNorm() / length_of(samples);
        if (!is_usable_power(power)) {
            return {};
        }
        samples *= static_cast<float>(1 / std::sqrt(power));
        const int rank = level_strong_users(samples, d_plan.period_chips * antennas);

        Fft fft(d_bins);
        Block spectra(samples.rows(), carriers_per_bin * dwell.symbols);
        for (Eigen::Index i = 0; i < dwell.symbols; ++i) {
            const int moved = i / periods_per_alignment % 2 == 1 ? half : 0;
            for (Eigen::Index top = 0; top < samples.rows(); top += d_bins) {
                for (int carrier = 0; carrier < carriers_per_bin; ++carrier) {
                    fft.in.head(d_bins - moved) =
                        samples.col(i).segment(top + moved, d_bins - moved);
                    fft.in.tail(moved) = samples.col(i + 1).segment(top, moved);
                    rotate(fft.in.data(), d_bins, 0, -two_pi * carrier / carriers_per_bin / d_bins);
                    fft.in.head(moved).swap(fft.in.tail(moved));
                    fft.forward();
                    spectra.col(carriers_per_bin * i + carrier).segment(top, d_bins) = fft.out;
                }
            }
        }
        return {std::move(spectra), rank};
    }

    SearchMap scan(const Measurement& measured, const Dwell& dwell) const override
    {
        const ClockSearch clocks(d_bins, lag_chips(), dwell.symbols, periods_per_alignment,
                                 d_plan.most_slide_chips);
        const double cells = 1.0 * d_bins * offsets() * clocks.clocks();
        const auto limit_ratio = static_cast<float>(noise_power_limit(
            dwell.symbols * d_plan.antennas, chance_of_noise(d_plan.settings) / cells));
        SearchMap map{Eigen::MatrixXf::Zero(d_bins, offsets()), dwell.first_chip, lag_chips(),
                      1.0 / carriers_per_bin, Eigen::MatrixXf::Zero(d_bins, offsets())};

        std::vector<Eigen::ArrayXXf> powers(std::min(cached_carriers, offsets()),
                                            clocks.make_powers());
        Fft fft(d_bins);
        for (int first = 0; first < offsets(); first += cached_carriers) {
            const int count = std::min(cached_carriers, offsets() - first);
            for (int i = 0; i < dwell.symbols; ++i) {
                for (int k = 0; k < count; ++k) {
                    float* const sums = clocks.lags_of(powers[k], i / periods_per_alignment);
                    std::fill_n(sums, i % periods_per_alignment == 0 ? d_bins : 0, 0.0F);
                    for (Eigen::Index top = 0; top < measured.values.rows(); top += d_bins) {
                        correlate(measured.values.middleRows(top, d_bins), i, first + k, fft);
                        kernels().add_powers(fft.out.data(), d_bins, sums);
                    }
                }
            }
            for (int k = 0; k < count; ++k) {
                clocks.find(powers[k], limit_ratio, &map.strengths(0, first + k),
                            &map.slides_chips(0, first + k));
            }
        }
        return map;
    }

    double measure_ns(const Dwell& dwell) const override
    {
        return (bin_ns * 2 * carriers_per_bin + product_ns * dwell.symbols) * d_bins *
                   d_plan.antennas * dwell.symbols +
               eigenvalue_ns * std::pow(dwell.symbols, 3);
    }
    double scan_ns(const Dwell& dwell) const override
    {
        return bin_ns * d_bins * d_plan.antennas * offsets() * dwell.symbols;
    }

private:
    static constexpr double bin_ns = 2.2; // a transform, with what comes before and after it
    /// To level the periods: for each pair of them and each bin, and for their count cubed
    static constexpr double product_ns = 0.1;
    static constexpr double eigenvalue_ns = 3;

    /// Leaves one period's correlation at every lag in the transform's output.
    void correlate(const Eigen::Ref<const Block>& spectra, int period, int offset, Fft& fft) const
    {
        const int steps = offset - d_steps + carriers_per_bin * d_bins;
        const Sample* const spectrum =
            spectra.col(carriers_per_bin * period + steps % carriers_per_bin).data();
        const int shift = steps / carriers_per_bin % d_bins;
        const int unwrapped = d_bins - shift;
        kernels().multiply_spectra(spectrum + shift, d_replica.data(), unwrapped, fft.in.data());
        kernels().multiply_spectra(spectrum, d_replica.data() + unwrapped, shift,
                                   fft.in.data() + unwrapped);
        fft.backward();
    }

    int offsets() const { return 2 * d_steps + 1; }
    double lag_chips() const { return 1.0 * d_plan.period_chips / d_bins; }

    const Plan& d_plan;
    int d_bins;
    int d_steps;
    Samples d_replica;
};

} // namespace

std::unique_ptr<Detector> make_correlator_detector(const Plan& plan)
{
    return std::make_unique<CorrelatorDetector>(plan);
}

} // namespace gr::smccm
