// SPDX-License-Identifier: GPL-3.0-or-later
#include "soft_demapper.h"

#include "coded_frame.h"

namespace gr::smccm {
namespace {

/// By modulation, about the most that the receiver locks on. Cleaner symbols decode anyway.
constexpr std::array<float, 3> assumed_error_power{0.45F, 0.25F, 0.12F};

/// For each symbol: a slip or so in a frame.
constexpr float slip_probability = 2e-3F;

/// Noise that a lock allows seldom takes a symbol past this. Interference does, so the further out
/// a symbol lies, the less it counts.
constexpr float trusted_power = 3;

} // namespace

SoftDemapper::SoftDemapper(Modulation modulation)
    : d_modulation(modulation), d_order(Constellation(modulation).order())
{
    for (unsigned index = 0; index < d_order; ++index) {
        d_weighted_points[index] =
            Sample(Constellation(modulation).point(static_cast<int>(index))) * 2.0F /
            assumed_error_power[static_cast<std::size_t>(modulation)];
    }
}

/// By index before the turn, with a mean of 1.
SoftDemapper::Chances SoftDemapper::likelihoods_of(Sample symbol, unsigned turn) const
{
    const float power = power_of(symbol);
    symbol = std::isfinite(power) ? symbol * (trusted_power / std::max(power, trusted_power)) : 0;
    Chances likelihoods{};
    float sum = 0;
    for (unsigned index = 0; index < d_order; ++index) {
        const Sample point = d_weighted_points[(index + turn) & (d_order - 1)];
        likelihoods[index] = std::exp(times(symbol, std::conj(point)).real());
        sum += likelihoods[index];
    }
    for (float& likelihood : likelihoods) {
        likelihood *= static_cast<float>(d_order) / sum;
    }
    return likelihoods;
}

/// How well a symbol suits each offset, whatever its bits.
SoftDemapper::Chances SoftDemapper::fit_of(const Chances& likelihoods, int carried_bits) const
{
    const unsigned spacing = d_order >> carried_bits;
    const float share = static_cast<float>(spacing) / static_cast<float>(d_order);
    Chances fit{};
    for (unsigned offset = 0; offset < d_order; ++offset) {
        for (unsigned index = 0; index < d_order; index += spacing) {
            fit[offset] += share * likelihoods[(index + offset) & (d_order - 1)];
        }
    }
    return fit;
}

/// Takes in one symbol, and moves on to the next in either direction. Returns its likelihood.
float SoftDemapper::advance(Chances& belief, const Chances& fit) const
{
    float sum = 0;
    for (unsigned offset = 0; offset < d_order; ++offset) {
        belief[offset] *= fit[offset];
        sum += belief[offset];
    }
    for (unsigned offset = 0; offset < d_order; ++offset) {
        belief[offset] = (1 - slip_probability) * belief[offset] / sum +
                         slip_probability / static_cast<float>(d_order);
    }
    return sum;
}

void SoftDemapper::write_ratios(const Chances& likelihoods,
                                const Chances& offsets,
                                int bits,
                                float* ratios) const
{
    std::array<std::array<float, 2>, bits_per_symbol(Modulation::psk8)> sums{};
    for (unsigned value = 0; value < 1U << bits; ++value) {
        const unsigned index = value * (d_order >> bits);
        float likelihood = 0;
        for (unsigned offset = 0; offset < d_order; ++offset) {
            likelihood += offsets[offset] * likelihoods[(index + offset) & (d_order - 1)];
        }
        for (int k = 0; k < bits; ++k) {
            sums[k][coded_frame::gray_code(value) >> (bits - 1 - k) & 1U] += likelihood;
        }
    }
    for (int k = 0; k < bits; ++k) {
        ratios[k] = std::log(sums[k][1] / sums[k][0]);
    }
}

double SoftDemapper::demap(const Sample* symbols, std::size_t count, std::uint8_t seed)
{
    d_likelihoods.resize(count);
    d_beliefs.resize(count);
    Chances unknown{};
    unknown.fill(1 / static_cast<float>(d_order));

    coded_frame::Turns turns(d_modulation, seed);
    Chances belief = unknown;
    double evidence = 0;
    std::size_t bits = 0;
    for (std::size_t n = 0; n < count; ++n) {
        d_likelihoods[n] = likelihoods_of(symbols[n], turns.next());
        d_beliefs[n] = belief;
        const int carried = coded_frame::carried_bits(n, count, d_modulation);
        evidence += std::log(advance(belief, fit_of(d_likelihoods[n], carried)));
        bits += carried;
    }

    d_ratios.resize(bits);
    belief = unknown;
    for (std::size_t n = count; n-- > 0;) {
        Chances offsets = d_beliefs[n];
        for (unsigned offset = 0; offset < d_order; ++offset) {
            offsets[offset] *= belief[offset];
        }
        const int carried = coded_frame::carried_bits(n, count, d_modulation);
        bits -= carried;
        write_ratios(d_likelihoods[n], offsets, carried, d_ratios.data() + bits);
        advance(belief, fit_of(d_likelihoods[n], carried));
    }
    return evidence;
}

} // namespace gr::smccm
