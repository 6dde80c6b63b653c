// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <optional>

namespace gr::smccm {

/// With a default input buffer, waking the threads can cost more than the work. GNU Radio makes
/// that buffer twice what one output multiple needs, after check_topology() and before start(). So
/// a block calls these from those two.
class InputBufferRequest
{
public:
    void make(gr::block& block, int output_items)
    {
        d_output_multiple = d_output_multiple.value_or(block.output_multiple());
        block.set_output_multiple(std::max(*d_output_multiple, output_items));
    }

    void withdraw(gr::block& block)
    {
        block.set_output_multiple(d_output_multiple.value_or(block.output_multiple()));
        d_output_multiple.reset();
    }

private:
    std::optional<int> d_output_multiple;
};

} // namespace gr::smccm
