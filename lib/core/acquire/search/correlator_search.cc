// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/acquire/detection.h"
#include "core/signal/fft.h"
#include "core/signal/oscillator.h"
#include "search.h"

#include <array>

namespace gr::smccm {
namespace {

/// Carriers lie half a bin apart. Half of that off, a correlator loses 0.9 dB.
constexpr int carriers_per_bin = 2;

/// A circular correlation costs a third of a linear one, but loses up to 3 dB where the symbol
/// changes within its period. Moving that by half after so many keeps the loss under 2 dB.
constexpr int periods_per_alignment = 8;

/// For each period, and each carrier within a bin
struct Spectra final : Measurement
{
    std::vector<std::array<Eigen::VectorXcf, carriers_per_bin>> periods;
};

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
/// shift by one bin, so two spectra serve all offsets and all codes.
class CorrelatorSearch final : public Search
{
public:
    CorrelatorSearch(const Code& code, const ReceiverSettings& settings)
        : d_layout(code, settings.despreader.paths),
          d_bins(bins_for(d_layout.period_chips)),
          d_steps(carrier_steps(settings, 1.0 / carriers_per_bin)),
          d_false_alarm(settings.false_alarm),
          d_replica(d_bins)
    {
        const int period = d_layout.period_chips;
        Fft fft(period);
        fft.in = CodeSpace(code, 1).shifts().cast<Sample>();
        fft.forward();
        for (int bin = -d_bins / 2; bin < d_bins / 2; ++bin) {
            d_replica[(bin + d_bins) % d_bins] = std::conj(fft.out[(bin + 2 * period) % period]);
        }
    }

    std::unique_ptr<Measurement> measure(const StoreView& view, const Look& look) const override
    {
        // The peak goes to the middle of the despreader's window.
        const int centre_chips = (d_layout.paths - 1) / 2;
        const int half = d_bins / 2;
        Eigen::VectorXcf samples(1L * look.symbols * d_bins + half);
        view.read({look.start + centre_chips, lag_chips()}, length_of(samples), samples.data());
        const double power = samples.cast<Complex>().squaredNorm() / length_of(samples);
        auto spectra = std::make_unique<Spectra>();
        if (!is_usable_power(power)) {
            return spectra;
        }
        samples *= static_cast<float>(1 / std::sqrt(power));
        Fft fft(d_bins);
        spectra->periods.resize(look.symbols);
        for (Eigen::Index i = 0; i < look.symbols; ++i) {
            const bool is_moved = look.span_chips > 1 && i / periods_per_alignment % 2 == 1;
            for (int carrier = 0; carrier < carriers_per_bin; ++carrier) {
                fft.in = samples.segment(i * d_bins + (is_moved ? half : 0), d_bins);
                rotate(fft.in.data(), d_bins, 0, -two_pi * carrier / carriers_per_bin / d_bins);
                if (is_moved) {
                    fft.in.head(half).swap(fft.in.tail(half));
                }
                fft.forward();
                spectra->periods[i][carrier] = fft.out;
            }
        }
        return spectra;
    }

    Scan scan(const Measurement& measured, const Look& look) const override
    {
        const Eigen::MatrixXf powers = correlate(static_cast<const Spectra&>(measured));
        const int lags =
            std::min(static_cast<int>((look.span_chips + 0.75) / lag_chips()) + 1, d_bins);
        const double limit =
            powers.mean() *
            noise_power_limit(look.symbols, d_false_alarm / (1.0 * lags * offsets()));
        std::vector<Cell> cells;
        for (int offset = 0; offset < offsets(); ++offset) {
            for (int lag = 0; lag < lags; ++lag) {
                if (powers(lag, offset) > limit) {
                    cells.push_back(
                        {look.start + std::min<double>(lag * lag_chips(), look.span_chips),
                         1.0 * (offset - d_steps) / carriers_per_bin, powers(lag, offset) / limit});
                }
            }
        }
        return {cells,
                {powers.topRows(lags) / static_cast<float>(limit > 0 ? limit : 1), look.start,
                 lag_chips(), -1.0 * d_steps / carriers_per_bin, 1.0 / carriers_per_bin}};
    }

    double price_ns(const Look& look) const override
    {
        constexpr double bin_ns = 2.2; // a transform, with what comes before and after it
        return bin_ns * d_bins * (offsets() + 2 * carriers_per_bin) * look.symbols;
    }

private:
    int offsets() const { return 2 * d_steps + 1; }
    double lag_chips() const { return 1.0 * d_layout.period_chips / d_bins; }

    /// The correlator's power summed over the periods, by lag and carrier offset.
    Eigen::MatrixXf correlate(const Spectra& spectra) const
    {
        Eigen::MatrixXf powers = Eigen::MatrixXf::Zero(d_bins, offsets());
        Fft fft(d_bins);
        for (const auto& period : spectra.periods) {
            for (int offset = 0; offset < offsets(); ++offset) {
                const int steps = offset - d_steps + carriers_per_bin * d_bins;
                const Sample* const spectrum = period[steps % carriers_per_bin].data();
                const int shift = steps / carriers_per_bin % d_bins;
                const int unwrapped = d_bins - shift;
                kernels().multiply_spectra(spectrum + shift, d_replica.data(), unwrapped,
                                           fft.in.data());
                kernels().multiply_spectra(spectrum, d_replica.data() + unwrapped, shift,
                                           fft.in.data() + unwrapped);
                fft.backward();
                kernels().add_powers(fft.out.data(), d_bins, powers.col(offset).data());
            }
        }
        return powers;
    }

    WindowLayout d_layout;
    int d_bins;
    int d_steps;
    double d_false_alarm;
    Eigen::VectorXcf d_replica;
};

} // namespace

std::unique_ptr<Search> make_correlator_search(const Code& code, const ReceiverSettings& settings)
{
    return std::make_unique<CorrelatorSearch>(code, settings);
}

} // namespace gr::smccm
