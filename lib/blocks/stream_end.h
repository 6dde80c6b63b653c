// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::smccm {

/// Whether a block's first input has ended, with fewer than so many items left to read.
inline bool input_has_ended(const gr::block& block, int items = 1)
{
    const gr::buffer_reader_sptr reader = block.detail()->input(0);
    const gr::thread::scoped_lock guard(*reader->mutex());
    return reader->done() && reader->items_available() < items;
}

} // namespace gr::smccm
