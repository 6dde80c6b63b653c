// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::smccm {

/// Whether any of a block's first inputs has ended, with fewer than so many items left to read.
inline bool input_has_ended(const gr::block& block, int inputs = 1, int items = 1)
{
    for (int input = 0; input < inputs; ++input) {
        const gr::buffer_reader_sptr reader = block.detail()->input(input);
        const gr::thread::scoped_lock guard(*reader->mutex());
        if (reader->done() && reader->items_available() < items) {
            return true;
        }
    }
    return false;
}

} // namespace gr::smccm
