// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/constellation.h"
#include "core/signal/span.h"

#include <array>

namespace gr::smccm {

class Record;

/// The first half of the lock test: are a filter's outputs symbols of this constellation? The
/// evidence is a log likelihood ratio against Gaussian noise of the same power, so noise reaches x
/// nats with a probability of about e^-x. It needs only the misfit: the power of the errors against
/// the decisions, over that of the outputs.
class SymbolEvidence
{
public:
    /// Noise loses this much with each symbol, against the faintest signal that keeps a lock. That
    /// defines the faintest signal. With less, a lock would outlive its user by more symbols than
    /// are held back.
    static constexpr float noise_nats = 0.18F;

    explicit SymbolEvidence(const Constellation& constellation);

    /// For each symbol, at the SNR that explains it best
    float nats(float misfit) const;
    /// The same for the faintest signal. It is negative where a lock should end. A symbol that is
    /// swamped tells no more against that than two of noise.
    float faintest_nats(float misfit) const
    {
        return std::max(d_levels[0].nats(misfit), -2 * noise_nats);
    }
    /// The misfit at which so many symbols give so much.
    float misfit_for(double nats, double symbols) const;
    float faintest_snr() const { return d_levels[0].snr; }

    /// Of the best run of a track's segments, so that a fade takes nothing away.
    double nats_in(const Record& record) const;

    /// Whether a constellation with more points explains these symbols better. Its other points
    /// would add to the errors in phase, and not to those in size.
    bool has_more_points(const Record& record, const Range& symbols) const;

private:
    /// At one SNR, the log likelihood ratio is linear in the outputs' correlation with decisions.
    struct Level
    {
        Level() = default;
        Level(double snr, int order);
        float nats(float misfit) const
        {
            return slope * std::sqrt(std::max(1 - misfit, 0.0F)) - offset;
        }

        float snr = 0;
        float slope = 0;
        float offset = 0;
    };

    using Levels = std::array<Level, 12>; ///< 2 dB apart, from the faintest up
    static Levels levels_for(int order);

    int d_order;
    Levels d_levels;
    Levels d_qpsk_levels;
};

} // namespace gr::smccm
