// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "antenna_ports.h"
#include "core/signal/window_layout.h"
#include "input_buffer.h"
#include "sharing.h"

#include <gnuradio/sync_decimator.h>

namespace gr::smccm {

/// The scheduling that the despreader, estimator and tracker share. Each antenna has an input of
/// chips, which work() gets side by side as input 0; all other ports run at the symbol rate. A
/// window reaches paths - 1 chips past its symbol, so the block waits for them instead of using
/// history, and output i stays symbol i.
class windowed_block : virtual public gr::sync_decimator
{
public:
    bool check_topology(int inputs, int outputs) override;
    bool start() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

protected:
    explicit windowed_block(const WindowLayout& layout);

    const WindowLayout& layout() const { return d_layout; }

    /// Called, with the mutex held, after work() and after each change.
    virtual void take_snapshot() {}

    /// Input or output `port` from symbol `offset` on, or null if it is not connected.
    template <typename Item, typename Ports>
    static Item* port(const Ports& ports, std::size_t index, int offset, int items_per_symbol = 1)
    {
        return index < ports.size() ? static_cast<Item*>(ports[index]) +
                                          static_cast<std::ptrdiff_t>(offset) * items_per_symbol
                                    : nullptr;
    }

    /// Guards the core object. work() is called with it held.
    FairMutex d_mutex;

private:
    void move_tags(int symbols, std::size_t output_count);

    WindowLayout d_layout;
    InputBufferRequest d_input_buffer;
    std::vector<gr_complex> d_chips; // if they are not those of input 0
    gr_vector_const_void_star d_work_inputs;
    std::vector<gr::tag_t> d_tags;
};

inline int vector_bytes(int length)
{
    return length * static_cast<int>(sizeof(gr_complex));
}

} // namespace gr::smccm
