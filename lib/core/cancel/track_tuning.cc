// SPDX-License-Identifier: GPL-3.0-or-later
// What a track follows slowly: its carrier's alias, its clock and the interference.
#include "track.h"

namespace gr::smccm {
namespace {

/// A carrier that is a step off shows as 0.3 to 0.45 of one, since the channel takes up the rest.
constexpr double alias_share = 0.2;
constexpr double alias_deviations = 6;

} // namespace

void Track::retune()
{
    const Range open = d_known.within(d_on);
    if (open.count() == 0) {
        return;
    }
    const bool was_aliased = mend_alias(open);
    const Segment& typical = d_segments[d_segments.holding(open.first + 3 * open.count() / 4)];
    d_symbol_energy = typical.waveform_energy / static_cast<float>(d_rate);
    d_channel = typical.channel;
    d_signatures.tune(typical.rotation_rad);
    centre_window();
    if (d_context.interference.is_worth_nulling()) {
        d_signatures.whiten(d_context.interference, d_origin_sample, d_symbol_energy);
    }
    for (std::int64_t number = open_segments().first; number < open_segments().end; ++number) {
        Segment& segment = d_segments[number];
        d_signatures.write_filter(segment.channel, segment.waveform, segment.filter);
        if (was_aliased) {
            set_channel(number, segment.channel);
            segment.must_decide = segment.must_fit = true;
        }
    }
}

/// Symbols show the carrier only up to whole constellation steps. If it is off by one, the residual
/// holds the waveform times a ramp. A crowd can hide that from a search, but not from this.
bool Track::mend_alias(const Range& symbols)
{
    const int size = length_of(d_window);
    const float middle = static_cast<float>(size - 1) / 2;
    double sum_rad = 0;
    double square_sum = 0;
    for (std::int64_t number = d_segments.holding(symbols.first);
         number <= d_segments.holding(symbols.end - 1); ++number) {
        const Range range = symbols_of(number).within(symbols);
        for (int n = 0; n < size; ++n) {
            d_window[n] = d_segments[number].waveform[n] *
                          ((static_cast<float>(n) - middle) / static_cast<float>(d_period_samples));
        }
        std::array<Sample, Segment::most_symbols> ramps;
        kernels().filter_windows(d_window.data(), size, windows_of(range), d_period_samples,
                                 range.count(), ramps.data());
        const double ramp_energy = energy_of(d_window);
        for (int i = 0; i < range.count(); ++i) {
            const double error_rad =
                times(ramps[i], std::conj(d_segments.symbol(range.first + i).regressor)).imag() /
                ramp_energy;
            sum_rad += error_rad;
            square_sum += error_rad * error_rad;
        }
    }
    const double step_rad = d_context.decider.step_rad();
    if (std::abs(sum_rad) > alias_share * step_rad * symbols.count() &&
        sum_rad * sum_rad > alias_deviations * alias_deviations * square_sum) {
        for (std::int64_t number = d_segments.first; number < d_segments.end; ++number) {
            set_rotation(d_segments[number],
                         d_segments[number].rotation_rad + std::copysign(step_rad, sum_rad));
        }
        return true;
    }
    return false;
}

/// Follows the chip clock, once that has taken the channel in d_channel a chip off centre.
void Track::centre_window()
{
    const int taps = length_of(d_channel);
    const float centre = d_channel.cwiseAbs2().dot(
                             Eigen::VectorXf::LinSpaced(taps, 0, static_cast<float>(taps - 1))) /
                         energy_of(d_channel);
    const float off_chips =
        (centre - static_cast<float>(taps - 1) / 2) / static_cast<float>(d_rate);
    const int move = off_chips > 1 ? d_rate : off_chips < -1 ? -d_rate : 0;
    if (move == 0 || sample_of(d_known.first) + move < d_residual.open_from() ||
        sample_of(d_known.end - 1) + move + d_window.size() > d_residual.end()) {
        return;
    }
    const Range open = open_segments();
    const auto subtract_all = [&](float sign) {
        for (std::int64_t i = d_known.first; i < d_known.end; ++i) {
            d_residual.subtract(sample_of(i), sign * d_segments.symbol(i).amplitude,
                                d_segments[d_segments.holding(i)].waveform, 0);
        }
    };
    const auto shift = [&](Samples& channel) {
        const int kept = taps - d_rate;
        d_channel.setZero();
        d_channel.segment(std::max(-move, 0), kept) = channel.segment(std::max(move, 0), kept);
        channel = d_channel;
    };
    subtract_all(-1);
    d_origin_sample += move;
    for (std::int64_t number = d_segments.first; number < d_segments.end; ++number) {
        Segment& segment = d_segments[number];
        shift(segment.channel);
        if (segment.precision > 0) {
            shift(segment.measured);
        }
        if (open.has(number)) {
            d_signatures.write_waveform(segment.channel, segment.waveform);
            segment.decided_at = segment.fitted_at = changes_in(number);
        }
    }
    subtract_all(1);
}

} // namespace gr::smccm
