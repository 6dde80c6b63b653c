// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/despreader_settings.h>

#include <memory>

namespace gr::smccm {

/// Where BoundTracker::process() writes one entry a symbol. Any may be null.
struct BoundTrackerOutputs
{
    Sample* rake = nullptr;              ///< scaled so that the wanted user has amplitude 1
    float* interference_power = nullptr; ///< in that output, noise included
    float* amplitude = nullptr;          ///< the wanted user's, in the units of the input
    float* pdb = nullptr;
    float* pidb = nullptr;
};

/// The paper's interference and amplitude estimates and its two time-varying bounds.
class SMCCM_API BoundTracker
{
public:
    explicit BoundTracker(const Code& code, const DespreaderSettings& settings = {});
    BoundTracker(const BoundTracker&) = delete;
    BoundTracker& operator=(const BoundTracker&) = delete;
    ~BoundTracker();

    /// Reads chips as Despreader::process() does. `taps` and `channel` are a despreader's outputs
    /// for the same symbols; if they are null, the tracker runs a despreader of its own.
    void process(const Sample* chips,
                 std::size_t symbols,
                 const BoundTrackerOutputs& outputs,
                 const Sample* taps = nullptr,
                 const Sample* channel = nullptr);

    /// As Despreader::configure().
    void configure(const DespreaderSettings& settings);
    const DespreaderSettings& settings() const;
    void reset();

    double pidb() const;
    std::uint64_t invalid_symbols() const;

private:
    struct State;
    std::unique_ptr<State> d_state;
};

} // namespace gr::smccm
