// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/channel_estimator.h>
#include <gnuradio/sync_decimator.h>

namespace gr::smccm {

/// Chips in, a unit-norm channel of `paths` taps out for each symbol, with a continuous phase.
/// Optional second output: the update flag. Messages: `command` in.
class SMCCM_API blind_channel_estimator : virtual public gr::sync_decimator
{
public:
    using sptr = std::shared_ptr<blind_channel_estimator>;

    /// ChannelEstimator::default_settings() gives the paper's SM-BCE.
    static sptr make(const Code& code, const DespreaderSettings& settings);

    virtual DespreaderSettings settings() const = 0;
    virtual void configure(const DespreaderSettings& settings) = 0;
    /// Reads and replaces them in one step, so that no other thread's change is lost.
    virtual void modify_settings(const SettingsChange& change) = 0;
    virtual bool frozen() const = 0;
    virtual void set_frozen(bool frozen) = 0;
    virtual void reset() = 0;

    virtual std::vector<gr_complex> channel() const = 0;
};

} // namespace gr::smccm
