// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "commands.h"
#include "reports.h"
#include "windowed_block.h"

#include <gnuradio/smccm/core/channel_estimator.h>

#include <atomic>

namespace gr::smccm {

/// The part of a core that takes settings and resets.
template <typename Core>
Core& adaptive_part(Core& core)
{
    return core;
}
inline Despreader& adaptive_part(ChannelEstimator& core)
{
    return core.despreader();
}

/// A windowed block around a core that has a despreader's settings.
template <typename Interface, typename Core>
class adaptive_block : public Interface, public windowed_block
{
public:
    DespreaderSettings settings() const override { return d_settings.get(); }

    void configure(const DespreaderSettings& settings) override
    {
        modify_settings([&](DespreaderSettings& current) { current = settings; });
    }

    void modify_settings(const SettingsChange& change) override
    {
        const std::lock_guard guard(d_mutex);
        DespreaderSettings settings = d_settings.get();
        change(settings);
        adaptive_part(d_core).configure(settings);
        d_settings.set(std::move(settings));
        take_snapshot();
    }

    void reset() override
    {
        const std::lock_guard guard(d_mutex);
        adaptive_part(d_core).reset();
        take_snapshot();
    }

protected:
    adaptive_block(const Code& code,
                   const DespreaderSettings& settings,
                   std::function<void(bool)> set_frozen = {})
        : windowed_block({code, settings}), d_core(code, settings), d_settings(settings)
    {
        accept_commands(*this, *d_logger,
                        Controls<DespreaderSettings>{
                            [this](const SettingsChange& change) { modify_settings(change); },
                            [this] { reset(); }, std::move(set_frozen)});
    }

    Core d_core;
    InvalidInputWarning d_invalid_warning;

private:
    Snapshot<DespreaderSettings> d_settings;
};

/// One whose filter can also be held still.
template <typename Interface, typename Core>
class freezable_block : public adaptive_block<Interface, Core>
{
public:
    bool frozen() const override { return d_frozen; }

    void set_frozen(bool frozen) override
    {
        const std::lock_guard guard(this->d_mutex);
        adaptive_part(this->d_core).set_frozen(frozen);
        d_frozen = frozen;
    }

protected:
    freezable_block(const Code& code, const DespreaderSettings& settings)
        : adaptive_block<Interface, Core>(code, settings, [this](bool now) { set_frozen(now); })
    {
    }

private:
    std::atomic<bool> d_frozen = false;
};

} // namespace gr::smccm
