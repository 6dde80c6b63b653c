// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/sample_store.h"

#include <array>
#include <map>

namespace gr::smccm {

/// The stream cut into blocks of whole code periods, counted from 0.
struct BlockGrid
{
    double first_chip;
    int period_chips;
    int block_symbols;

    double chip_of(std::int64_t block) const
    {
        return first_chip + static_cast<double>(block) * block_symbols * period_chips;
    }
    double block_at(double chip) const
    {
        return (chip - first_chip) / block_symbols / period_chips;
    }
};

/// Tells whether anything has arrived, on any code, by the energy of a block after whitening with
/// the blocks before it. Users who were there already add nothing to that, however strong. It keeps
/// what it computes, but its answers depend on the samples alone.
class ChangeDetector
{
public:
    /// It whitens with at most the first so many blocks, and needs the second.
    static constexpr int background_blocks = 8;
    static constexpr int fewest_background_blocks = 4;
    /// A slow rise is sought over so many.
    static constexpr int slow_blocks = 4;
    /// How far before a block it reads.
    static constexpr int history_blocks = 2 * background_blocks + slow_blocks;

    /// A period is whitened as one vector if `whitens`; otherwise only its power counts.
    ChangeDetector(const StoreView& view, const BlockGrid& grid, bool whitens);

    /// Whether so many blocks, up to and with `last`, hold more than those before them. Nothing
    /// before block `oldest` is read.
    bool rises(std::int64_t last, int blocks, std::int64_t oldest);

    void release_before(std::int64_t block);

private:
    struct Whitener
    {
        Matrix inverse;
        double expected_energy;
        double expected_squares;
        std::array<std::optional<double>, slow_blocks> energies; ///< of the blocks that follow
        std::optional<double> squares; ///< of the eigenvalues, once those are whitened
    };

    const Matrix& covariance(std::int64_t block);
    Whitener& whitener(std::int64_t end, std::int64_t oldest);
    double energy(std::int64_t first, int blocks, std::int64_t oldest);
    double squares(std::int64_t first, std::int64_t oldest);

    StoreView d_view;
    BlockGrid d_grid;
    int d_dimensions;
    int d_block_vectors;
    std::map<std::int64_t, Matrix> d_covariances;
    std::map<std::pair<std::int64_t, std::int64_t>, Whitener> d_whiteners; // by end and first
};

} // namespace gr::smccm
