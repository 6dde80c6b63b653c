// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/constellation.h"

#include <array>

namespace gr::smccm {

/// A coded frame's symbols to the log likelihood ratios of its bits. The receiver's carrier is off
/// by an unknown number of constellation steps, which changes at each slip. That number is a hidden
/// Markov chain, inferred from the known symbols on both sides, so the bits near a slip come out as
/// doubtful rather than wrong. It allocates only for a longer frame than any before.
class SoftDemapper
{
public:
    explicit SoftDemapper(Modulation modulation);

    /// Takes a head, or a whole frame with its seed; zero is a symbol that was lost. Returns the
    /// log of how much likelier the symbols are as a frame than as random data.
    double demap(const Sample* symbols, std::size_t count, std::uint8_t seed);

    /// Positive for a 1: the header's, and then the body's.
    const std::vector<float>& ratios() const { return d_ratios; }

private:
    /// One for each point, or each number of steps
    using Chances = std::array<float, 8>;

    Chances likelihoods_of(Sample symbol, unsigned turn) const;
    Chances fit_of(const Chances& likelihoods, int carried_bits) const;
    float advance(Chances& belief, const Chances& fit) const;
    void
    write_ratios(const Chances& likelihoods, const Chances& offsets, int bits, float* ratios) const;

    Modulation d_modulation;
    unsigned d_order;
    std::array<Sample, 8> d_weighted_points;
    std::vector<Chances> d_likelihoods;
    std::vector<Chances> d_beliefs; // from the symbols before each
    std::vector<float> d_ratios;
};

} // namespace gr::smccm
