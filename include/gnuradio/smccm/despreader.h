// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/despreader.h>
#include <gnuradio/sync_decimator.h>

namespace gr::smccm {

/// Chips in, one soft symbol out for each code period. Output i is symbol i; it appears once
/// paths - 1 further chips have arrived, or the stream has ended.
///
/// Optional second input: the channel, `paths` taps a symbol. Optional outputs: update flag, bound,
/// taps and channel. Messages: `command` and `bound` in, `status` out.
class SMCCM_API despreader : virtual public gr::sync_decimator
{
public:
    using sptr = std::shared_ptr<despreader>;

    /// Runs any algorithm.
    static sptr make(const Code& code, const DespreaderSettings& settings = {});

    virtual DespreaderSettings settings() const = 0;
    /// As Despreader::configure().
    virtual void configure(const DespreaderSettings& settings) = 0;
    /// Reads and replaces them in one step, so that no other thread's change is lost.
    virtual void modify_settings(const SettingsChange& change) = 0;
    virtual bool frozen() const = 0;
    virtual void set_frozen(bool frozen) = 0;
    virtual void reset() = 0;

    virtual DespreaderStatus status() const = 0;
    virtual std::vector<gr_complex> taps() const = 0;
    virtual std::vector<gr_complex> channel() const = 0;
};

} // namespace gr::smccm
