// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection.h"
#include "search.h"

#include <unsupported/Eigen/FFT>

namespace gr::smccm {
namespace {

/// Half of this off, a correlator loses 0.9 dB.
constexpr double correlator_step_cycles = 0.5;

using Spectrum = std::vector<Sample>;

class CorrelatorSearch final : public Search
{
public:
    CorrelatorSearch(const Code& code, const ReceiverSettings& settings)
        : d_code_chips(length_of(code)),
          d_paths(settings.despreader.paths),
          d_offsets(carrier_grid(settings, correlator_step_cycles)),
          d_false_alarm(settings.false_alarm)
    {
        while (d_bins < 4 * d_code_chips) { // two periods at two samples a chip
            d_bins *= 2;
        }
        for (const double offset : d_offsets) {
            const Vector chips = CodeSpace(code, 1, offset).shifts();
            Spectrum replica(d_bins);
            for (Eigen::Index n = 0; n < d_code_chips; ++n) {
                replica[2 * n] = Sample(chips[n]);
            }
            d_fft.fwd(d_replicas.emplace_back(), replica);
        }
    }

    std::vector<Cell>
    scan(const SampleStore& store, double start, int span_chips, int symbols) override
    {
        // The peak goes to the middle of the despreader's window.
        const int centre_chips = (d_paths - 1) / 2;
        const Eigen::MatrixXd powers = correlate(store, start + centre_chips, symbols);
        const int lags = std::min(2 * (span_chips + d_paths), static_cast<int>(powers.rows()));
        const double limit =
            powers.mean() / symbols *
            noise_eigenvalue_limit(symbols, 1, d_false_alarm / (1.0 * lags * length_of(d_offsets)));
        std::vector<Cell> cells;
        for (int lag = 0; lag <= std::min(2 * span_chips, lags - 1) && std::isnormal(limit);
             ++lag) {
            Eigen::Index offset = 0;
            const double power = powers.row(lag).maxCoeff(&offset);
            cells.push_back({start + lag / 2.0, d_offsets[offset], power / limit});
        }
        return cells;
    }

private:
    /// The correlator's power summed over the symbols, by half-chip lag and carrier offset.
    Eigen::MatrixXd correlate(const SampleStore& store, double start, int symbols)
    {
        Eigen::MatrixXd powers = Eigen::MatrixXd::Zero(2L * d_code_chips, length_of(d_offsets));
        Spectrum segment(d_bins);
        Spectrum spectrum;
        Spectrum matched(d_bins);
        Spectrum correlation;
        for (int symbol = 0; symbol < symbols; ++symbol) {
            store.read({start + 1.0 * symbol * d_code_chips, 0.5}, 4 * d_code_chips,
                       segment.data());
            d_fft.fwd(spectrum, segment);
            for (int offset = 0; offset < length_of(d_offsets); ++offset) {
                for (int bin = 0; bin < d_bins; ++bin) {
                    matched[bin] = times(spectrum[bin], std::conj(d_replicas[offset][bin]));
                }
                d_fft.inv(correlation, matched);
                for (int lag = 0; lag < powers.rows(); ++lag) {
                    powers(lag, offset) += power_of(Complex(correlation[lag]));
                }
            }
        }
        return powers;
    }

    int d_code_chips;
    int d_paths;
    int d_bins = 1;
    std::vector<double> d_offsets;
    std::vector<Spectrum> d_replicas;
    double d_false_alarm;
    Eigen::FFT<float> d_fft;
};

} // namespace

std::unique_ptr<Search> make_correlator_search(const Code& code, const ReceiverSettings& settings)
{
    return std::make_unique<CorrelatorSearch>(code, settings);
}

} // namespace gr::smccm
