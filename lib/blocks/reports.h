// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/smccm/core/despreader.h>
#include <gnuradio/smccm/core/receiver.h>

/// What blocks tell the outside, as messages, tags and warnings.
namespace gr::smccm {

pmt::pmt_t to_dictionary(const DespreaderStatus& status);
pmt::pmt_t to_dictionary(const ReceiverEvent& event, int code);

/// Logs the first NaN or infinity that a block meets, and no later one.
class InvalidInputWarning
{
public:
    void check(std::uint64_t invalid_count, gr::logger& logger);

private:
    bool d_warned = false;
};

} // namespace gr::smccm
