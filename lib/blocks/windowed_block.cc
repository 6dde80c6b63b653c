// SPDX-License-Identifier: GPL-3.0-or-later
#include "windowed_block.h"

#include "stream_end.h"

#include <algorithm>

namespace gr::smccm {

windowed_block::windowed_block(const WindowLayout& layout) : d_layout(layout)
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
    const bool last_symbol =
        noutput_items == 1 && input_has_ended(*this, d_layout.antennas, d_layout.window_chips());
    std::fill_n(required.begin(), d_layout.antennas,
                noutput_items * d_layout.period_chips +
                    (last_symbol ? 0 : d_layout.overhang_chips()));
}

int windowed_block::general_work(int noutput_items,
                                 gr_vector_int& available,
                                 gr_vector_const_void_star& inputs,
                                 gr_vector_void_star& outputs)
{
    const int antennas = d_layout.antennas;
    const int chips = *std::min_element(available.begin(), available.begin() + antennas);
    int symbols = std::min(noutput_items, static_cast<int>(d_layout.windows_in(chips)));
    d_work_inputs.assign(inputs.begin() + antennas - 1, inputs.end());
    if (symbols == 0) {
        // The stream has ended inside the last symbol's window. `available` may predate the end.
        if (!input_has_ended(*this, antennas, chips + 1)) {
            return 0;
        }
        interleave(inputs, antennas, chips, d_chips);
        d_chips.resize(d_layout.window_size());
        d_work_inputs[0] = d_chips.data();
        symbols = 1;
    } else if (antennas > 1) {
        interleave(inputs, antennas, d_layout.chips_for(symbols), d_chips);
        d_work_inputs[0] = d_chips.data();
    }
    {
        const std::lock_guard guard(d_mutex);
        symbols = work(symbols, d_work_inputs, outputs);
        take_snapshot();
    }
    move_tags(symbols, outputs.size());
    for (int index = 0; index < static_cast<int>(inputs.size()); ++index) {
        consume(index, index < antennas ? symbols * d_layout.period_chips : symbols);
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
