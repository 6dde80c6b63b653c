// SPDX-License-Identifier: GPL-3.0-or-later
#include "code_evidence.h"

#include "core/signal/fft.h"

namespace gr::smccm {
namespace {

/// Of the signal's power, or of the noise's largest eigenvalue. Users weaker than this are left as
/// they are, since each one that is weighed down costs dimensions. benchmarks/limits.py judges it.
constexpr float test_loading_share = 0.7F;

/// Of that eigenvalue. This weighs down all but the noise, which parts a user from others who send
/// like data.
constexpr float light_loading_share = 0.3F;

/// A code with few dimensions is asked for so many bits in each. With fewer chips than the second,
/// that would refuse users with two echoes, so it falls in proportion and more strangers pass.
/// benchmarks/false_locks.py and random_links.py judge them.
constexpr double bits_asked = 1.2;
constexpr double fewest_sure_chips = 15;

/// A carrier is sure if it beats those beside it by so much.
constexpr double sure_nats = 10;

/// So many other codes may share a signature, as they do if their users send the same data. Each is
/// weighed down to about the second of its energy.
constexpr int most_rivals = 3;
constexpr float rival_share = 0.003F;

/// Each decision's likeness to the one before, where that is more than chance.
Sample repetition_in(const Samples& targets)
{
    constexpr float chance_deviations = 2.5F;
    const int pairs = length_of(targets) - 1;
    const Sample mean = inner(targets.data(), targets.data() + 1, pairs) / energy_of(targets);
    return power_of(mean) * static_cast<float>(pairs) > chance_deviations * chance_deviations ? mean
                                                                                              : 0;
}

/// What linear prediction explains of each antenna's column, for each real dimension (Levinson and
/// Durbin). Paths can give any code that colour, so it is no evidence. A tone has much, and so has
/// a stranger with slower chips.
double colour_nats(const Eigen::Ref<const Block>& values, const Plan& plan)
{
    const int most_lags = std::min(plan.reach_chips(), plan.period_chips - 1);
    const double lag_cost_nats = std::log(plan.period_chips) / 2 / plan.period_chips;
    std::vector<Complex> lags(most_lags + 1);
    for (int lag = 0; lag <= most_lags; ++lag) {
        for (Eigen::Index antenna = 0; antenna < values.cols(); ++antenna) {
            const Sample* const own = values.col(antenna).data();
            lags[lag] += Complex(inner(own, own + lag, static_cast<int>(values.rows()) - lag));
        }
    }
    std::vector<Complex> filter{1};
    double error = lags[0].real();
    double most = 0;
    for (int order = 1; order <= most_lags && error > 0; ++order) {
        Complex reflection = 0;
        for (int k = 0; k < order; ++k) {
            reflection -= filter[k] * lags[order - k] / error;
        }
        filter.emplace_back();
        const std::vector<Complex> before = filter;
        for (int k = 1; k <= order; ++k) {
            filter[k] += reflection * std::conj(before[order - k]);
        }
        error *= 1 - power_of(reflection);
        most = std::max(most, std::log(lags[0].real() / error) / 2 - order * lag_cost_nats);
    }
    return most;
}

/// The search has tried every timing, at about two carriers that differ. But no test can do better
/// than the chance that a stranger has the very same chips, which is a bit for each dimension but
/// the first.
double needed_nats(const Plan& plan, const Samples& measured, double dimensions)
{
    const double colour =
        dimensions * colour_nats(measured.reshaped(Eigen::AutoSize, plan.antennas), plan);
    const double own_colour = dimensions * colour_nats(plan.chips.cast<Sample>(), plan);
    const double bits =
        bits_asked * std::min(1.0, plan.period_chips / fewest_sure_chips) * (dimensions - 1);
    return std::min(plan.needed_nats() + std::log(2.0 * plan.period_chips) + colour,
                    bits * M_LN2 + std::max(0.0, colour - own_colour));
}

/// The fit falls off on both sides of the true carrier.
CodeEvidence at_best_carrier(const Signature& signature,
                             WideWindows::Replica replica,
                             const Plan& plan,
                             const Range& steps,
                             double margin_nats)
{
    CodeEvidence best{signature.fit(replica)};
    for (const int direction : {-1, 1}) {
        for (int step = direction; steps.has(step) && best.carrier_steps == step - direction;
             step += direction) {
            replica.cycles_per_symbol = 1.0 * step / plan.constellation.order();
            PathFit fit = signature.fit(replica);
            if (fit.nats > best.fit.nats + (best.carrier_steps == 0 ? margin_nats : 0)) {
                std::swap(fit, best.fit);
                best.carrier_steps = step;
            }
            best.second_nats = std::max(best.second_nats, fit.nats);
        }
    }
    return best;
}

/// Of the other codes that were given, and of the wanted one at a timing out of reach, the one that
/// correlates best. There is none if the wanted code leaves them no chance.
std::optional<WideWindows::Replica> strongest_rival(const WideWindows& wide,
                                                    const Samples& whitened)
{
    const Plan& plan = wide.plan;
    const int length = wide.window_chips();
    const int bins = power_of_two_from(length + plan.period_chips);
    Fft fft(bins);
    Block spectra(bins, plan.antennas);
    for (Eigen::Index antenna = 0; antenna < plan.antennas; ++antenna) {
        fft.in.head(length) = whitened.segment(antenna * length, length);
        fft.forward();
        spectra.col(antenna) = fft.out;
    }
    const auto peak_of = [&](const Eigen::VectorXf& chips) {
        fft.in.setZero();
        fft.in.head(chips.size()) = chips.cast<Sample>();
        fft.forward();
        const Samples replica = fft.out.conjugate();
        Eigen::ArrayXf powers = Eigen::ArrayXf::Zero(bins);
        for (int antenna = 0; antenna < plan.antennas; ++antenna) {
            kernels().multiply_spectra(&spectra(0, antenna), replica.data(), bins, fft.in.data());
            fft.backward();
            kernels().add_powers(fft.out.data(), bins, powers.data());
        }
        int lag = 0;
        const float power = powers.maxCoeff(&lag);
        return std::pair(power, lag < length ? lag : lag - bins);
    };
    const auto [own_power, own_lag] = peak_of(plan.chips);
    float most = own_power / 2;
    std::optional<WideWindows::Replica> best;
    if (std::abs(own_lag - wide.reach_chips) > wide.reach_chips - 1) {
        most = own_power;
        best.emplace(WideWindows::Replica{plan.chips, own_lag - wide.reach_chips});
    }
    for (const auto& chips : plan.rivals) {
        if (const auto [power, lag] = peak_of(*chips); power > most) {
            most = power;
            best.emplace(WideWindows::Replica{*chips, lag - wide.reach_chips});
        }
    }
    return best;
}

double surplus_of(const CodeEvidence& evidence)
{
    return evidence.fit.prospect_nats - evidence.needed_nats;
}

bool is_decided(const CodeEvidence& evidence)
{
    return evidence.is_proof() && evidence.fit.nats > evidence.second_nats + sure_nats;
}

/// Adds a window that has a whitener with this loading weigh a rival's signature down.
void add_as_interference(const Samples& signature, float loading, Block& windows)
{
    const auto count = static_cast<float>(windows.cols());
    windows.conservativeResize(Eigen::NoChange, windows.cols() + 1);
    windows.rightCols(1) =
        signature * std::sqrt(loading * count / (rival_share * energy_of(signature)));
}

} // namespace

bool CodeEvidence::is_sure() const
{
    return is_decided(*this) && carrier_steps == 0;
}

CodeEvidence weigh_code(const WideWindows& wide,
                        const Samples& targets,
                        float error_power,
                        const Range& steps,
                        double margin_nats)
{
    const Plan& plan = wide.plan;
    const float energy = energy_of(targets);
    const float signal_power = energy / static_cast<float>(targets.size());
    if (!is_usable_power(signal_power)) {
        return {};
    }
    Samples measured;
    multiply(wide.windows, targets.conjugate() / energy, measured);
    Block rest = wide.windows;
    for (Eigen::Index i = 0; i < targets.size(); ++i) {
        kernels().add_scaled(-targets[i], measured.data(), length_of(measured), &rest(0, i));
    }
    rest(0, 0) += 1e-2F * std::sqrt(signal_power); // a signal may be all that there is
    const Sample repetition = repetition_in(targets);

    const auto weigh = [&](const Signature& signature) {
        CodeEvidence own =
            at_best_carrier(signature, {plan.chips, 0, 0, repetition}, plan, steps, margin_nats);
        own.strong_rank = signature.strong_rank();
        return own;
    };

    CodeEvidence best;
    for (int rivals = 0; rivals <= most_rivals; ++rivals) {
        Whitener whitener(rest);
        if (!whitener.is_usable()) {
            break;
        }
        const float noise_edge = whitener.noise_edge() * error_power;
        const float loading =
            test_loading_share *
            std::max(signal_power * std::max(1.0F, whitener.noise_edge() / 3), noise_edge);
        whitener.load(loading);
        const Signature signature(wide, measured, energy, whitener);
        CodeEvidence own = weigh(signature);
        own.needed_nats = needed_nats(plan, measured, signature.dimensions());
        own.plain_nats = own.fit.nats;

        std::optional<WideWindows::Replica> rival = strongest_rival(wide, signature.whitened());
        CodeEvidence other;
        if (rival) {
            rival->repetition = repetition;
            other = at_best_carrier(signature, *rival, plan, {-1, 2}, 0);
            rival->cycles_per_symbol = 1.0 * other.carrier_steps / plan.constellation.order();
        } else if (!is_decided(own) && light_loading_share * noise_edge < loading / 2) {
            whitener.load(light_loading_share * noise_edge);
            CodeEvidence light = weigh(Signature(wide, measured, energy, whitener));
            light.needed_nats = own.needed_nats + M_LN2; // for the second try
            light.plain_nats = own.plain_nats;
            if (surplus_of(light) > surplus_of(own)) {
                own = std::move(light);
            }
        }
        if (own.fit.nats >= other.fit.nats && !(surplus_of(own) < surplus_of(best))) {
            best = std::move(own);
        }
        if (!rival || best.is_proof() || other.fit.nats < std::log(2.0 * plan.period_chips)) {
            break;
        }
        add_as_interference(wide.signature_of(wide.rows_of(*rival), other.fit.taps), loading, rest);
    }
    return best;
}

} // namespace gr::smccm
