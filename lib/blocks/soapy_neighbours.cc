// SPDX-License-Identifier: GPL-3.0-or-later
#include "soapy_neighbours.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#if __has_include(<gnuradio/soapy/sink.h>) && __has_include(<SoapySDR/Types.hpp>)

#include <gnuradio/constants.h>
#include <gnuradio/soapy/sink.h>
#include <gnuradio/soapy/source.h>

// These classes are wholly abstract, so nothing of theirs need be linked.
namespace gr::smccm {

std::optional<double> prepare_soapy_sink(const gr::block& feeder, const char* length_tag)
{
    const gr::buffer_sptr buffer = feeder.detail()->output(0);
    std::optional<double> rate_hz;
    for (std::size_t k = 0; k < buffer->nreaders(); ++k) {
        if (const auto sink = std::dynamic_pointer_cast<soapy::sink>(buffer->reader(k)->link())) {
            if (length_tag != nullptr) {
                sink->set_length_tag_name(length_tag);
            }
            rate_hz = sink->get_sample_rate(0);
        }
    }
    return rate_hz;
}

std::function<double()> untagged_soapy_frequency(const gr::block& reader)
{
    auto* const source =
        dynamic_cast<soapy::source*>(reader.detail()->input(0)->buffer()->link().get());
    if (source == nullptr || gr::minor_version() != "5") {
        return {};
    }
    return [source] { return source->get_frequency(0); };
}

} // namespace gr::smccm

#else

namespace gr::smccm {

std::optional<double> prepare_soapy_sink(const gr::block& feeder, const char* /*length_tag*/)
{
    constexpr double assumed_rate_hz = 1e6; // from which on a pause gets the most zeros
    const gr::buffer_sptr buffer = feeder.detail()->output(0);
    for (std::size_t k = 0; k < buffer->nreaders(); ++k) {
        if (buffer->reader(k)->link()->name() == "sink") {
            return assumed_rate_hz;
        }
    }
    return {};
}

std::function<double()> untagged_soapy_frequency(const gr::block& /*reader*/)
{
    return {};
}

} // namespace gr::smccm

#endif
