// SPDX-License-Identifier: GPL-3.0-or-later
#include "stretch.h"

#include "core/track/edge_detector.h"

namespace gr::smccm {
namespace {

constexpr int modulus_rounds = 8;
constexpr int decided_rounds = 2;

/// The variance of the outputs' size, over their power. Noise has 0.21, and a signal at 3 dB 0.13.
/// BPSK locks when too faint for that to tell, so only its decisions judge it.
constexpr float most_dispersion = 0.17F;

/// Modulus rounds end under the first, or when they leave the second of it.
constexpr float converged_dispersion = 0.02F;
constexpr float stalled_share = 0.98F;

/// The loudest outputs have less noise than others, and a pause is not perfectly silent.
constexpr float loud_noise_ratio = 1.3F;
constexpr float most_snr = 40;

/// Outputs with less dispersion are too clean for their edges to be luck. That is about 6 dB.
constexpr float sure_edge_dispersion = 0.1F;

/// The shortest that the edge detector finds
constexpr int pause_symbols = 6;

/// On each side
constexpr int size_neighbours = 16;

/// Whether two levels explain the outputs better than one, by more than the choice of a part would
/// by chance. That choice is of so many edges. A faint user's loudest outputs are just luck.
bool stands_out(const Eigen::ArrayXf& sizes, const Range& part, const Range& all, float edges)
{
    const auto cost_nats = [](float energy, std::int64_t count) {
        const auto symbols = static_cast<float>(count);
        return count > 0 ? symbols * std::log(std::max(energy, 1e-30F) / symbols) : 0;
    };
    if (part.is_empty()) {
        return false;
    }
    const float energy = sizes.segment(all.first, all.size()).square().sum();
    const float inside = sizes.segment(part.first, part.size()).square().sum();
    return cost_nats(energy, all.size()) - cost_nats(inside, part.size()) -
               cost_nats(energy - inside, all.size() - part.size()) >
           edges * std::log(static_cast<float>(all.size()));
}

/// Of all the values before each place
Eigen::ArrayXd running_sums(const Eigen::ArrayXf& values)
{
    Eigen::ArrayXd sums(values.size() + 1);
    double sum = sums[0] = 0;
    for (Eigen::Index i = 0; i < values.size(); ++i) {
        sums[i + 1] = sum += values[i];
    }
    return sums;
}

/// Where the outputs are strongest, and on from there until they fall silent.
Range loudest_stretch(const Eigen::ArrayXf& sizes, const std::vector<Range>& vacancies, int fewest)
{
    Range best;
    Range room;
    float most = 0;
    const Eigen::ArrayXd sums = running_sums(sizes);
    for (const Range& vacancy : vacancies) {
        for (std::int64_t first = vacancy.first; first + fewest <= vacancy.end; ++first) {
            if (const auto sum = static_cast<float>(sums[first + fewest] - sums[first]);
                sum > most) {
                most = sum;
                best = {first, first + fewest};
                room = vacancy;
            }
        }
    }
    if (best.is_empty()) {
        return best;
    }
    const float level = most * most / static_cast<float>(fewest * fewest);
    const Eigen::ArrayXf steps =
        sizes.segment(best.first, fewest - 1) - sizes.segment(best.first + 1, fewest - 1);
    const float noise_power = std::max(loud_noise_ratio * steps.square().mean(), level / most_snr);
    const auto edge = [&](int direction) {
        EdgeDetector silence({level + noise_power / 2, noise_power, 1}, 0);
        std::int64_t index = (best.first + best.end) / 2;
        for (; room.has(index) && !silence.is_certain(); index += direction) {
            silence.add({sizes[index] * sizes[index], noise_power, 1});
        }
        return index - (silence.is_likely() ? 1L * direction * silence.silent_symbols() : 0);
    };
    const Range found{edge(-1) + 1, edge(1)};
    const auto is_pause = [&](std::int64_t first) {
        return stands_out(sizes, Range{first, first + pause_symbols}.within(room), room, 2);
    };
    const auto own = sizes.segment(found.first, found.size());
    const bool is_clean =
        own.sum() * own.sum() >
        (1 - sure_edge_dispersion) * static_cast<float>(own.size()) * own.square().sum();
    const bool is_burst = is_clean || stands_out(sizes, found, room, 1) ||
                          is_pause(found.first - pause_symbols) || is_pause(found.end);
    return is_burst ? found : room;
}

/// The mean size around each output of a stretch, which follows fading.
Eigen::ArrayXf local_sizes(const Eigen::ArrayXf& sizes, const Range& stretch)
{
    Eigen::ArrayXf means(stretch.size());
    const Eigen::ArrayXd sums = running_sums(sizes);
    for (std::int64_t index = stretch.first; index < stretch.end; ++index) {
        const Range near = Range{index, index + 1}.widened(size_neighbours).within(stretch);
        means[index - stretch.first] =
            static_cast<float>(sums[near.end] - sums[near.first]) / static_cast<float>(near.size());
    }
    return means;
}

} // namespace

Refiner::Refiner(const Whitener& whitener, const Samples& rake)
    : d_regression(whitener.regression()), d_spare(rake - d_regression.predict(rake))
{
    d_spare /= std::sqrt(energy_of(d_spare));
}

Samples Refiner::outputs_for(const Samples& targets) const
{
    Samples fitted = d_regression.predict(targets);
    kernels().add_scaled(-inner(d_spare, fitted), d_spare.data(), length_of(fitted), fitted.data());
    fitted *= std::max(inner(fitted, targets).real(), 0.0F) / energy_of(fitted);
    kernels().add_scaled(inner(d_spare, targets), d_spare.data(), length_of(fitted), fitted.data());
    return fitted;
}

Stretch::Stretch(const Plan& plan, const Candidate& candidate, Samples first_outputs)
    : d_plan(plan), d_candidate(candidate)
{
    take(std::move(first_outputs));
}

bool Stretch::refine(const Refiner& refiner)
{
    // Modulus rounds mix two BPSK users in quadrature, so those get few.
    const bool is_real = d_plan.constellation.order() == 2;
    for (int round = 0; round < (is_real ? 2 : modulus_rounds) && dispersion < 1; ++round) {
        const float before = dispersion;
        take(refiner.outputs_for(targets));
        if (dispersion < converged_dispersion ||
            (round > 1 && dispersion > stalled_share * before)) {
            break;
        }
    }
    for (int round = 0; dispersion < (is_real ? 1 : most_dispersion); ++round) {
        decide();
        if (round == decided_rounds) {
            return true;
        }
        take(refiner.outputs_for(targets));
    }
    return false;
}

/// Finds the stretch, and gives each loud output a constant modulus as its target.
void Stretch::take(Samples given)
{
    constexpr float loud_size = 0.6F;
    outputs = std::move(given);
    Eigen::ArrayXf all = outputs.cwiseAbs2().array().sqrt();
    // An erased symbol passes for one of the usual size, until it gets no target.
    const auto heard = d_candidate.heard.head(all.size());
    all = (heard > 0).select(all, (heard * all).sum() / std::max(heard.sum(), 1.0F));
    symbols = all.allFinite()
                  ? loudest_stretch(all, d_candidate.vacancies, d_plan.fewest_burst_symbols)
                  : Range{};
    dispersion = 1;
    if (symbols.is_empty()) {
        return;
    }
    const auto own = all.segment(symbols.first, symbols.size());
    power = own.square().mean();
    if (symbols.size() < d_plan.fewest_burst_symbols * 3 / 4) {
        return;
    }
    const float size = own.mean();
    all /= size;
    outputs /= size;
    sizes = local_sizes(all, symbols);
    targets.resize(outputs.size());
    for (Eigen::Index i = 0; i < outputs.size(); ++i) {
        const float outside = all[i] > loud_size ? 1 : 0;
        const float wanted = symbols.has(i) ? sizes[i - symbols.first] : outside;
        targets[i] = all[i] > 0 ? outputs[i] * (wanted / all[i]) : wanted;
    }
    const auto own_heard = heard.segment(symbols.first, symbols.size());
    dispersion = (own_heard * (own - sizes).square()).sum() / (own_heard * own.square()).sum();
    targets.array() *= heard;
}

void Stretch::decide()
{
    const auto heard = d_candidate.heard.segment(symbols.first, symbols.size());
    const Samples own = outputs.segment(symbols.first, symbols.size()).array() * heard;
    const Vector unit = (own.array() / sizes.max(1e-3F)).cast<Complex>();
    carrier = CarrierFit(unit, d_plan.constellation);
    auto decided = targets.segment(symbols.first, symbols.size());
    decided = carrier.decide(unit).cast<Sample>().array() * (sizes * heard);
    error_power = 1 - power_of(decided.dot(own)) / (decided.squaredNorm() * own.squaredNorm());
}

} // namespace gr::smccm
