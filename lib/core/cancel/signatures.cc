// SPDX-License-Identifier: GPL-3.0-or-later
#include "signatures.h"

namespace gr::smccm {
namespace {

/// Of the user's own energy. Weaker interference cannot spoil its decisions, and nulling it would
/// risk nulling the user.
constexpr double ignored_share = 1.0 / 30;

/// For codes whose shifts are not independent, such as a Walsh row
constexpr double white_loading = 1e-3;

void apply(const Eigen::MatrixXcf& matrix, const Samples& x, Samples& y)
{
    const auto rows = static_cast<int>(matrix.rows());
    y.resize(rows);
    kernels().combine(x.data(), length_of(x), matrix.data(), rows, rows, y.data());
}

} // namespace

Signatures::Signatures(const Code& code, const WindowLayout& layout, int samples_per_chip)
    : d_code(code),
      d_layout(layout),
      d_rate(samples_per_chip),
      d_replica(Samples::Zero(window_samples() + channel_samples())),
      d_conjugate_chips(layout.period_chips)
{
}

void Signatures::tune(double rotation_rad)
{
    const int period = d_layout.period_chips;
    const Complex step = std::polar(1.0, rotation_rad / period);
    // From the middle, so that a new carrier leaves the phase as it was.
    Complex phasor = std::polar(
        1.0 / Eigen::Map<const Eigen::VectorXf>(d_code.data(), period).norm(), -rotation_rad / 2);
    for (int chip = 0; chip < period; ++chip, phasor = times(phasor, step)) {
        d_replica[channel_samples() - 1 + chip * d_rate] = d_code[chip] * Sample(phasor);
        d_conjugate_chips[chip] = d_code[chip] * Sample(std::conj(phasor));
    }
    d_metric.resize(0, 0);

    const int paths = d_layout.paths;
    Vector overlaps(paths);
    for (int lag = 0; lag < paths; ++lag) {
        Sample overlap;
        kernels().filter_windows(replica(), d_rate * period, replica() + 1L * lag * d_rate, 0, 1,
                                 &overlap);
        overlaps[lag] = overlap;
    }
    Matrix gram(paths, paths);
    for (int column = 0; column < paths; ++column) {
        gram.col(column).tail(paths - column) = overlaps.head(paths - column);
    }
    const Matrix inverse = loaded_inverse(gram, white_loading);
    d_estimator.setZero(channel_samples(), channel_samples());
    for (int phase = 0; phase < d_rate; ++phase) {
        const auto taps = Eigen::seqN(phase, paths, d_rate);
        d_estimator(taps, taps) = inverse.cast<Sample>();
    }
}

/// Each sample within a chip gives chips of its own, which are treated apart.
void Signatures::whiten(Interference& interference, std::int64_t sample, double symbol_energy)
{
    const int size = d_layout.window_chips();
    const int paths = d_layout.paths;
    Matrix shifts = Matrix::Zero(size, paths);
    for (int path = 0; path < paths; ++path) {
        shifts.col(path).segment(path, d_layout.period_chips) =
            d_replica(Eigen::seqN(channel_samples() - 1, d_layout.period_chips, d_rate))
                .cast<Complex>();
    }
    d_filters.setZero(window_samples(), channel_samples());
    d_metric.setZero(channel_samples(), channel_samples());
    d_estimator.setZero(channel_samples(), window_samples());
    Matrix filters(size, paths);
    Matrix metric(paths, paths);
    Matrix estimator(size, paths);
    for (int phase = 0; phase < d_rate; ++phase) {
        multiply(interference.inverse_at(sample + phase, ignored_share * symbol_energy), shifts,
                 filters, symbol_energy);
        hermitian_product(shifts, filters, metric);
        multiply(filters, loaded_inverse(metric, 0), estimator);
        const auto chips = Eigen::seqN(phase, size, d_rate);
        const auto taps = Eigen::seqN(phase, paths, d_rate);
        d_filters(chips, taps) = filters.cast<Sample>();
        d_metric(taps, taps) = metric.cast<Sample>();
        d_estimator(taps, chips) = estimator.adjoint().cast<Sample>();
    }
}

void Signatures::write_waveform(const Samples& channel, Samples& waveform) const
{
    waveform.resize(window_samples());
    kernels().combine(channel.data(), channel_samples(), replica(), -1, window_samples(),
                      waveform.data());
}

void Signatures::write_filter(const Samples& channel,
                              const Samples& waveform,
                              Samples& filter) const
{
    if (is_white()) {
        return;
    }
    apply(d_filters, channel, filter);
    const float gain = inner(filter, waveform).real();
    scale(filter, std::isnormal(gain) ? 1 / gain : 0);
}

void Signatures::fit(const Samples& window, Samples& channel, Samples& scratch) const
{
    if (is_white()) {
        scratch.resize(channel_samples());
        kernels().combine(d_conjugate_chips.data(), d_layout.period_chips, window.data(), d_rate,
                          channel_samples(), scratch.data());
    }
    apply(d_estimator, is_white() ? scratch : window, channel);
}

Sample Signatures::factor(const Samples& shape, const Samples& channel, Samples& scratch) const
{
    if (is_white()) {
        scratch = shape;
    } else {
        apply(d_metric, shape, scratch);
    }
    return inner(scratch, channel) / inner(scratch, shape).real();
}

} // namespace gr::smccm
