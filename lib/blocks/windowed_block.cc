// SPDX-License-Identifier: GPL-3.0-or-later
#include "windowed_block.h"

#include "stream_end.h"

#include <algorithm>

namespace gr::smccm {

windowed_block::windowed_block(const WindowLayout& layout)
    : d_layout(layout), d_last_window(layout.window_chips())
{
    set_fixed_rate(false);                // the optional inputs do not run at the chip rate
    set_tag_propagation_policy(TPP_DONT); // the default rounds a chip's tag to the nearest symbol
}

bool windowed_block::check_topology(int inputs, int outputs)
{
    constexpr int half_buffer_chips = 1 << 15;
    d_input_buffer.make(*this, half_buffer_chips / d_layout.period_chips);
    return sync_decimator::check_topology(inputs, outputs);
}

bool windowed_block::start()
{
    d_input_buffer.withdraw(*this);
    return sync_decimator::start();
}

void windowed_block::forecast(int noutput_items, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), noutput_items);
    const bool last_symbol = noutput_items == 1 && input_has_ended(*this, d_layout.window_chips());
    required[0] =
        noutput_items * d_layout.period_chips + (last_symbol ? 0 : d_layout.overhang_chips());
}

int windowed_block::general_work(int noutput_items,
                                 gr_vector_int& available,
                                 gr_vector_const_void_star& inputs,
                                 gr_vector_void_star& outputs)
{
    int symbols = std::min(noutput_items, static_cast<int>(d_layout.windows_in(available[0])));
    d_last_inputs = inputs;
    if (symbols == 0) {
        // The stream has ended inside the last symbol's window. `available` may predate the end.
        if (available[0] < detail()->input(0)->items_available()) {
            return 0;
        }
        std::fill(d_last_window.begin(), d_last_window.end(), 0);
        std::copy_n(static_cast<const gr_complex*>(inputs[0]), available[0], d_last_window.begin());
        d_last_inputs[0] = d_last_window.data();
        symbols = 1;
    }
    {
        const std::lock_guard guard(d_mutex);
        symbols = work(symbols, d_last_inputs, outputs);
        take_snapshot();
    }
    move_tags(symbols, outputs.size());
    for (int index = 0; index < static_cast<int>(inputs.size()); ++index) {
        consume(index, index == 0 ? symbols * d_layout.period_chips : symbols);
    }
    return symbols;
}

void windowed_block::move_tags(int symbols, std::size_t output_count)
{
    // The block turns the phase, so an upstream estimate would mislead a later Costas loop.
    static const pmt::pmt_t phase_estimate = pmt::mp("phase_est");
    get_tags_in_window(d_tags, 0, 0, static_cast<std::uint64_t>(symbols) * d_layout.period_chips);
    for (gr::tag_t& tag : d_tags) {
        if (pmt::eq(tag.key, phase_estimate)) {
            continue;
        }
        const std::uint64_t symbol = (tag.offset - nitems_read(0)) / d_layout.period_chips;
        for (unsigned index = 0; index < output_count; ++index) {
            tag.offset = nitems_written(index) + symbol;
            add_item_tag(index, tag);
        }
    }
}

} // namespace gr::smccm
