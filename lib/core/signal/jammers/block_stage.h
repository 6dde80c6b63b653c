// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/algebra.h"

#include <algorithm>

namespace gr::smccm {

/// Feeds a stage that exchanges whole blocks from a stream in pieces of any size, and drops the
/// silence that its delay puts first, so that output n is input n.
class BlockStage
{
public:
    BlockStage(int block_samples, int delay_samples)
        : d_block(block_samples), d_delay_samples(delay_samples), d_to_drop(delay_samples)
    {
    }

    /// `exchange(block, valid)` replaces a block, of which so many samples are not padding. With
    /// `ending`, all that is held goes out too.
    template <typename Exchange>
    void run(const std::vector<Sample>& in,
             std::vector<Sample>& out,
             bool ending,
             const Exchange& exchange)
    {
        const Sample* samples = in.data();
        for (std::size_t count = in.size(); count > 0;) {
            const auto taken =
                static_cast<int>(std::min<std::size_t>(count, length_of(d_block) - d_filled));
            std::copy_n(samples, taken, d_block.begin() + d_filled);
            samples += taken;
            count -= taken;
            d_filled += taken;
            if (d_filled == length_of(d_block)) {
                pass(out, exchange);
            }
        }
        if (ending) {
            finish(out, exchange);
        }
    }

private:
    template <typename Exchange>
    void finish(std::vector<Sample>& out, const Exchange& exchange)
    {
        const std::size_t end = out.size() + d_filled + d_delay_samples - d_to_drop;
        while (out.size() < end) {
            std::fill(d_block.begin() + d_filled, d_block.end(), 0);
            pass(out, exchange);
        }
        out.resize(end);
    }

    template <typename Exchange>
    void pass(std::vector<Sample>& out, const Exchange& exchange)
    {
        exchange(d_block.data(), d_filled);
        const int dropped = std::min(d_to_drop, length_of(d_block));
        out.insert(out.end(), d_block.begin() + dropped, d_block.end());
        d_to_drop -= dropped;
        d_filled = 0;
    }

    std::vector<Sample> d_block;
    int d_filled = 0;
    int d_delay_samples;
    int d_to_drop;
};

} // namespace gr::smccm
