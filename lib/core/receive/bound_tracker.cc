// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/acquire/code_strategy.h"
#include "core/adapt/bounds/bound_averages.h"
#include "core/require.h"
#include "core/settings/algorithms.h"

#include <gnuradio/smccm/core/bound_tracker.h>
#include <gnuradio/smccm/core/despreader.h>

namespace gr::smccm {

struct BoundTracker::State
{
    State(const Code& code, const DespreaderSettings& settings)
        : despreader(code, settings),
          space(code, {code, settings}),
          strategy(strategy_for(space.layout())),
          constellation(settings.modulation),
          noise(strategy.make_noise_estimator(space.window_size())),
          own_taps(space.window_size()),
          own_channel(space.channel_size()),
          window(space.window_size()),
          taps(space.window_size()),
          signature(space.window_size()),
          channel(space.channel_size())
    {
    }

    /// Returns the RAKE output.
    Complex track(const Sample* chips, const Sample* given_taps, const Sample* given_channel);

    Despreader despreader;
    CodeSpace space;
    CodeStrategy strategy;
    Constellation constellation;
    std::unique_ptr<NoiseEstimator> noise;
    BoundAverages bounds;
    double channel_norm = 0;
    std::uint64_t invalid_symbols = 0;

    std::vector<Sample> own_taps;
    std::vector<Sample> own_channel;
    Vector window;
    Vector taps;
    Vector signature;
    PathVector channel;
};

Complex BoundTracker::State::track(const Sample* chips,
                                   const Sample* given_taps,
                                   const Sample* given_channel)
{
    const DespreaderSettings& settings = despreader.settings();
    kernels().widen(chips, 1, length_of(window), window.data());
    kernels().widen(given_taps, 1, length_of(taps), taps.data());
    kernels().widen(given_channel, 1, length_of(channel), channel.data());
    multiply(space.shifts(), channel.data(), signature.data());
    const Complex output = dot(taps, window);
    const double signature_energy = dot(signature, signature).real();
    if (!std::isfinite(power_of(output) + signature_energy)) {
        ++invalid_symbols;
        return 0;
    }
    if (power_of(output) == 0 || signature_energy == 0) {
        return 0;
    }
    if (!settings.noise_power) {
        noise->observe(chips);
    }
    // The channel may come from another block, with a phase of its own; the taps set the reference.
    const Complex turn = std::polar(1.0, std::arg(dot(taps, signature)));
    const Complex rake = turn * dot(signature, window) / signature_energy;
    channel_norm = channel.norm();
    bounds.update(rake, constellation.nearest(Sample(output)),
                  settings.noise_power.value_or(noise->power()) * dot(taps, taps).real(), settings);
    return rake;
}

BoundTracker::BoundTracker(const Code& code, const DespreaderSettings& settings)
    : d_state(std::make_unique<State>(code, settings))
{
    reset();
}

BoundTracker::~BoundTracker() = default;

void BoundTracker::process(const Sample* chips,
                           std::size_t symbols,
                           const BoundTrackerOutputs& outputs,
                           const Sample* taps,
                           const Sample* channel)
{
    require((taps == nullptr) == (channel == nullptr), "give both taps and channel, or neither");
    State& state = *d_state;
    for (std::size_t i = 0; i < symbols; ++i, chips += state.space.layout().stride()) {
        Complex rake;
        if (taps == nullptr) {
            Sample symbol;
            state.despreader.process(
                chips, 1,
                {&symbol, nullptr, nullptr, state.own_taps.data(), state.own_channel.data()});
            rake = state.track(chips, state.own_taps.data(), state.own_channel.data());
        } else {
            rake = state.track(chips, taps + i * state.space.window_size(),
                               channel + i * state.space.channel_size());
        }
        const auto put = [i](float* to, double value) {
            if (to != nullptr) {
                to[i] = static_cast<float>(value);
            }
        };
        if (outputs.rake != nullptr) {
            outputs.rake[i] = Sample(rake);
        }
        put(outputs.interference_power, state.bounds.interference_power);
        put(outputs.amplitude, state.bounds.amplitude * state.channel_norm);
        put(outputs.pdb, state.bounds.pdb);
        put(outputs.pidb, state.bounds.pidb);
    }
}

void BoundTracker::configure(const DespreaderSettings& settings)
{
    d_state->despreader.configure(settings);
}

const DespreaderSettings& BoundTracker::settings() const
{
    return d_state->despreader.settings();
}

void BoundTracker::reset()
{
    d_state->despreader.reset();
    d_state->noise->reset();
    d_state->bounds.start(recipe_for(settings(), d_state->strategy).gamma);
    d_state->channel_norm = 0;
    d_state->invalid_symbols = 0;
}

double BoundTracker::pidb() const
{
    return d_state->bounds.pidb;
}
std::uint64_t BoundTracker::invalid_symbols() const
{
    return d_state->invalid_symbols;
}

} // namespace gr::smccm
