// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/despreader_settings.h>
#include <gnuradio/sync_decimator.h>

namespace gr::smccm {

/// Chips in; for each symbol the RAKE output and, optionally, interference power, amplitude, PDB
/// and PIDB. Give it a despreader's taps and channel on two more inputs, or it runs its own.
/// Messages: `command` in; `bound` out, which carries the PIDB to a despreader.
class SMCCM_API pidb_bound_tracker : virtual public gr::sync_decimator
{
public:
    using sptr = std::shared_ptr<pidb_bound_tracker>;

    static sptr make(const Code& code, const DespreaderSettings& settings = {});

    virtual DespreaderSettings settings() const = 0;
    virtual void configure(const DespreaderSettings& settings) = 0;
    /// Reads and replaces them in one step, so that no other thread's change is lost.
    virtual void modify_settings(const SettingsChange& change) = 0;
    virtual void reset() = 0;
};

} // namespace gr::smccm
