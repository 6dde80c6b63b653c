// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/smccm/core/source.h>

namespace gr::smccm {

/// A DS-CDMA uplink. The optional outputs run at the symbol rate and give the truth about the
/// first user: its symbols, its channel, and the ideal MMSE receiver's output.
/// Messages: `command` in.
class SMCCM_API cdma_source : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<cdma_source>;

    static sptr make(const Scenario& scenario);

    virtual Scenario scenario() const = 0;
    virtual double ebn0_db() const = 0;
    virtual void set_ebn0_db(double ebn0_db) = 0;
    virtual int active_users() const = 0;
    /// Only the first `count` users transmit.
    virtual void set_active_users(int count) = 0;
    virtual void set_user_power_db(int user, double power_db) = 0;
    /// For every user but the first.
    virtual void set_interferer_power_db(double power_db) = 0;
};

} // namespace gr::smccm
