// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>

#include <memory>

namespace gr::smccm {

/// Both jammer removers in a row, for use outside the receiver's front end.
class SMCCM_API JammerFilter
{
public:
    JammerFilter(const Code& code, double samples_per_chip);
    JammerFilter(const JammerFilter&) = delete;
    JammerFilter& operator=(const JammerFilter&) = delete;
    ~JammerFilter();

    /// Appends the samples that are finished to `out`; with `ending`, all the rest.
    void process(const Sample* samples, std::size_t count, std::vector<Sample>& out, bool ending);

    std::uint64_t invalid_samples() const;
    std::uint64_t blanked_samples() const;
    std::uint64_t jammed_samples() const;

private:
    struct Stages;
    std::unique_ptr<Stages> d_stages;
};

} // namespace gr::smccm
