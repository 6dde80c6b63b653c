// SPDX-License-Identifier: GPL-3.0-or-later
#include "jammer_filter.h"

#include "core/require.h"
#include "core/signal/denormals.h"
#include "pulse_blanker.h"
#include "stages.h"

namespace gr::smccm {

struct JammerFilter::Stages
{
    Stages(const Code& code, double samples_per_chip)
        : pulses({code}, samples_per_chip, 1), narrowband({code}, samples_per_chip)
    {
    }

    PulseBlanker pulses;
    NarrowbandStage narrowband;
    std::vector<Sample> input;
    std::vector<Sample> blanked;
    std::uint64_t invalid_samples = 0;
};

JammerFilter::JammerFilter(const Code& code, double samples_per_chip)
{
    require_code(code);
    require_range("samples_per_chip", samples_per_chip, 1, limits::samples_per_chip);
    d_stages = std::make_unique<Stages>(code, samples_per_chip);
}

JammerFilter::~JammerFilter() = default;

void JammerFilter::process(const Sample* samples,
                           std::size_t count,
                           std::vector<Sample>& out,
                           bool ending)
{
    const FlushDenormals flush;
    Stages& stages = *d_stages;
    stages.input.assign(samples, samples + count);
    stages.invalid_samples += zero_invalid(stages.input.data(), count);
    stages.blanked.clear();
    stages.pulses.run(stages.input, stages.blanked, true, ending);
    stages.narrowband.run(stages.blanked, out, true, ending);
}

std::uint64_t JammerFilter::invalid_samples() const
{
    return d_stages->invalid_samples;
}
std::uint64_t JammerFilter::blanked_samples() const
{
    return d_stages->pulses.blanked_samples();
}
std::uint64_t JammerFilter::jammed_samples() const
{
    return d_stages->narrowband.jammed_samples();
}

} // namespace gr::smccm
