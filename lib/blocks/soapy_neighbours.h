// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <functional>
#include <optional>

// What our blocks ask of a Soapy block that is connected straight to them, once they run. If
// SoapySDR's headers were missing from the build, a sink is known only by its name, and nothing is
// asked.
namespace gr::smccm {

/// Returns the sample rate of a sink that reads this block's output. Unless `length_tag` is null,
/// it gives the sink that name, for which most of the sink's GRC blocks have no field.
std::optional<double> prepare_soapy_sink(const gr::block& feeder, const char* length_tag);

/// Asks the source before this block for its frequency. It is empty unless that source fails to
/// tag a retune, as in GNU Radio 3.10.5.
std::function<double()> untagged_soapy_frequency(const gr::block& reader);

} // namespace gr::smccm
