// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "decided_channel.h"

namespace gr::smccm {

/// The default SG: a constrained normalised step that just reaches the bound.
class RefinedSg : public UpdateRule
{
public:
    explicit RefinedSg(const RuleContext& context)
        : d_context(context), d_channel(context.space.window_size())
    {
    }

    void start(const WindowStatistics& statistics, double scale) override;
    bool update(Observation& observation) override;

protected:
    const RuleContext& context() const { return d_context; }

private:
    virtual PathVector channel_for(const Vector& signature)
    {
        return d_context.space.fit(signature);
    }

    Complex correction(const Observation& observation) const;
    void restore_constraint();

    RuleContext d_context;
    DecidedChannel d_channel;
    double d_signature_energy = 1;
};

} // namespace gr::smccm
