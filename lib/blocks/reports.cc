// SPDX-License-Identifier: GPL-3.0-or-later
#include "reports.h"

namespace gr::smccm {
namespace {

pmt::pmt_t dictionary(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    pmt::pmt_t result = pmt::make_dict();
    for (const auto& [name, value] : entries) {
        // Each name is new, and dict_add() would search for it.
        result = pmt::dcons(pmt::cons(pmt::mp(name), value), result);
    }
    return result;
}

} // namespace

pmt::pmt_t to_dictionary(const DespreaderStatus& status)
{
    return dictionary({{"symbols", pmt::from_uint64(status.symbols)},
                       {"invalid_symbols", pmt::from_uint64(status.invalid_symbols)},
                       {"locked", pmt::from_bool(status.locked)},
                       {"sinr_db", pmt::from_double(status.sinr_db)},
                       {"update_rate", pmt::from_double(status.update_rate)},
                       {"bound", pmt::from_double(status.bound)}});
}

pmt::pmt_t to_dictionary(const ReceiverEvent& event, int code)
{
    const ReceiverStatus& status = event.status;
    return dictionary(
        {{"event", pmt::mp(name_of(event.kind))},
         {"code", pmt::from_long(code)},
         {"symbol", pmt::from_uint64(event.symbol)},
         {"sample", pmt::from_double(event.sample)},
         {"locked", pmt::from_bool(status.locked)},
         {"sinr_db", pmt::from_double(status.sinr_db)},
         {"update_rate", pmt::from_double(status.update_rate)},
         {"carrier_cycles_per_symbol", pmt::from_double(status.carrier_cycles_per_symbol)},
         {"clock_ppm", pmt::from_double(status.clock_ppm)},
         {"blanked_samples", pmt::from_uint64(status.blanked_samples)},
         {"jammed_samples", pmt::from_uint64(status.jammed_samples)},
         {"channel", pmt::init_c32vector(status.channel.size(), status.channel)},
         {"beam", pmt::init_c32vector(status.beam.size(), status.beam)}});
}

void InvalidInputWarning::check(std::uint64_t invalid_count, gr::logger& logger)
{
    if (invalid_count > 0 && !d_warned) {
        d_warned = true;
        logger.warn("the input holds NaN or infinity; such samples are skipped and counted");
    }
}

} // namespace gr::smccm
