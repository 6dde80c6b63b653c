// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/smccm/core/receiver.h>

namespace gr::smccm {

/// A radio's samples in, one stream of soft symbols out for each code. This is the inside of the
/// Python hier block cdma_receiver.
///
/// Good frames leave on `packets`. Each lock, unlock and status report is a message on `status` and
/// a tag of that name on the next symbol. The last symbol of a lock is tagged `lock_end`. A jump in
/// rx_time or a change of rx_rate starts a new search, and a change of rx_freq is followed.
class SMCCM_API blind_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<blind_receiver>;

    static sptr make(const std::vector<Code>& codes, const ReceiverSettings& settings = {});

    virtual DespreaderSettings settings() const = 0;
    virtual void configure(const DespreaderSettings& settings) = 0;
    /// Reads and replaces them in one step, so that no other thread's change is lost.
    virtual void modify_settings(const SettingsChange& change) = 0;

    /// The same for the receiver's own settings, which hold the despreader's.
    virtual ReceiverSettings receiver_settings() const = 0;
    virtual void modify_receiver_settings(const ReceiverSettingsChange& change) = 0;

    virtual void reset() = 0;
    virtual ReceiverStatus status(int code) const = 0;
};

} // namespace gr::smccm
