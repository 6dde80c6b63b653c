// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>

namespace gr::smccm {

/// Counts updates, in all and as a recent share of the symbols.
class UpdateMeter
{
public:
    void count() { ++d_in_block; }
    /// For windows that a blind start used after their time.
    void count_past(std::uint64_t updates) { d_before_block += updates; }

    void finish_block(int block_symbols, std::uint64_t symbols_so_far)
    {
        const double blocks =
            std::min(averaged_symbols, static_cast<double>(symbols_so_far)) / block_symbols;
        d_rate += (static_cast<double>(d_in_block) / block_symbols - d_rate) / blocks;
        d_before_block += d_in_block;
        d_in_block = 0;
    }

    std::uint64_t updates() const { return d_before_block + d_in_block; }
    double rate() const { return d_rate; }

private:
    static constexpr double averaged_symbols = 1024;

    std::uint64_t d_before_block = 0;
    int d_in_block = 0;
    double d_rate = 0;
};

} // namespace gr::smccm
