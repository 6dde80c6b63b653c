// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_evidence.h"

#include "record.h"

namespace gr::smccm {
namespace {

/// The chance that a decision is right, by Craig's integral.
double right_share(double snr, int order)
{
    constexpr int steps = 64;
    const double step_rad = (pi - pi / order) / steps;
    double wrong = 0;
    for (int k = 0; k < steps; ++k) {
        const double ratio = std::sin(pi / order) / std::sin((k + 0.5) * step_rad);
        wrong += std::exp(-snr * ratio * ratio) * step_rad / pi;
    }
    return 1 - wrong;
}

/// Where a test that holds at `low` stops holding.
template <typename Test>
double bisect(double low, double high, const Test& holds)
{
    for (int round = 0; round < 20; ++round) {
        const double middle = (low + high) / 2;
        (holds(middle) ? low : high) = middle;
    }
    return low;
}

/// The largest sum of neighbouring values
double best_run(const Eigen::ArrayXf& values)
{
    double most = 0;
    double run = 0;
    for (const float value : values) {
        run = std::max(0.0, run + value);
        most = std::max(most, run);
    }
    return most;
}

/// That of the outputs' parts along their gains
float real_misfit(const Record& record, const Range& symbols)
{
    float error_energy = 0;
    float energy = 0;
    for (std::int64_t index = symbols.first; index < symbols.end; ++index) {
        const auto symbol = record.symbol(index);
        const float size =
            std::abs(times(symbol.output, std::conj(direction_of(symbol.gain))).real());
        const float error = size - std::sqrt(power_of(symbol.gain));
        error_energy += symbol.is_erased ? 0 : error * error;
        energy += symbol.is_erased ? 0 : size * size;
    }
    return error_energy < energy ? error_energy / energy : 1;
}

} // namespace

/// The signal's density is a Gaussian around each output's decision, cut to that decision's sector.
/// At unit power, the noise in it is 1 / (1 + snr).
SymbolEvidence::Level::Level(double snr, int order)
    : snr(static_cast<float>(snr)),
      slope(static_cast<float>(2 * std::sqrt(snr * (1 + snr)))),
      offset(static_cast<float>(2 * snr - std::log((1 + snr) / (order * right_share(snr, order)))))
{
}

SymbolEvidence::Levels SymbolEvidence::levels_for(int order)
{
    const double half_step_rad = pi / order;
    const auto noise_misfit =
        static_cast<float>(1 - pi / 4 * std::pow(std::sin(half_step_rad) / half_step_rad, 2));
    double snr = bisect(0.1, 10, [&](double tried) {
        return Level(tried, order).nats(noise_misfit) > -noise_nats;
    });
    Levels levels;
    for (Level& level : levels) {
        level = {snr, order};
        snr *= std::pow(10, 0.2);
    }
    return levels;
}

SymbolEvidence::SymbolEvidence(const Constellation& constellation)
    : d_order(constellation.order()), d_levels(levels_for(d_order)), d_qpsk_levels(levels_for(4))
{
}

float SymbolEvidence::nats(float misfit) const
{
    float most = -INFINITY;
    for (const Level& level : d_levels) {
        most = std::max(most, level.nats(misfit));
    }
    return most;
}

float SymbolEvidence::misfit_for(double nats, double symbols) const
{
    return static_cast<float>(bisect(0, 1, [&](double tried) {
        return symbols * this->nats(static_cast<float>(tried)) > nats;
    }));
}

double SymbolEvidence::nats_in(const Record& record) const
{
    const Range numbers = Record::segments_of(record.on);
    Eigen::ArrayXf counts(numbers.size());
    Eigen::ArrayXf misfits(numbers.size());
    for (Eigen::Index k = 0; k < counts.size(); ++k) {
        counts[k] = static_cast<float>(record.heard_in(numbers.first + k));
        misfits[k] = record[numbers.first + k].misfit;
    }
    const auto at_best_level = [&](const Levels& levels) {
        double most = 0;
        for (const Level& level : levels) {
            most = std::max(most, best_run(counts * misfits.unaryExpr([&](float misfit) {
                                return level.nats(misfit);
                            })));
        }
        return most;
    };
    const double nats = at_best_level(d_levels);

    // The search has chosen these outputs from many, and fitted a filter to them. So either their
    // power or their shape must give the evidence twice over. For BPSK that is also the evidence
    // against real noise, as from BPSK at another rate, which has half the dimensions.
    Eigen::ArrayXf powers(numbers.size());
    for (Eigen::Index k = 0; k < counts.size(); ++k) {
        const Record::Segment& segment = record[numbers.first + k];
        const bool is_known = segment.white_power > 0 && !segment.is_swamped;
        powers[k] = is_known ? (segment.level + segment.error_power) / segment.white_power : 0;
        misfits[k] =
            d_order == 2 ? real_misfit(record, record.on_in(numbers.first + k)) : misfits[k];
    }
    const double doubling_nats = best_run(counts * (powers / 2 - std::log(2.0F)));
    const double shape_nats = d_order == 2 ? at_best_level(d_qpsk_levels) : nats;
    return std::min(nats, std::max(shape_nats, doubling_nats) / 2);
}

bool SymbolEvidence::has_more_points(const Record& record, const Range& symbols) const
{
    // The next constellation has its points this far from the decisions, or on average further.
    const double stray_misfit = std::pow(std::sin(pi / (2 * d_order)), 2);
    const Range numbers = Record::segments_of(symbols);
    double excess = 0;
    for (std::int64_t number = numbers.first; number < numbers.end; ++number) {
        const Range own = Record::symbols_of(number).within(symbols);
        float sizes = 0;
        float energy = 0;
        for (std::int64_t index = own.first; index < own.end; ++index) {
            sizes += std::sqrt(power_of(record.symbol(index).output));
            energy += power_of(record.symbol(index).output);
        }
        if (const auto count = static_cast<double>(own.size()); count > 1 && energy > 0) {
            const double radial_misfit = (count - sizes * sizes / energy) / (count - 1);
            // A disturbed segment counts for no more than a clean one.
            excess += count * std::clamp(record[number].misfit - 2 * radial_misfit, -stray_misfit,
                                         1.5 * stray_misfit);
        }
    }
    return excess > static_cast<double>(symbols.size()) * stray_misfit / 2;
}

} // namespace gr::smccm
