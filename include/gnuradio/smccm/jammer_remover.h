// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/smccm/core/types.h>

namespace gr::smccm {

/// Samples in; the same out, less any pulses and narrowband signals. Output n is input n, and is
/// unchanged where no jammer is found. cdma_receiver does this by itself.
class SMCCM_API jammer_remover : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<jammer_remover>;

    /// The code and the rate say what a wanted signal looks like.
    static sptr make(const Code& code, double samples_per_chip = 1);

    /// Zeroed as parts of pulses, or for being NaN or infinite.
    virtual std::uint64_t blanked_samples() const = 0;
    /// That had a narrowband jammer taken out.
    virtual std::uint64_t jammed_samples() const = 0;
};

} // namespace gr::smccm
