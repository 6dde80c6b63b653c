// SPDX-License-Identifier: GPL-3.0-or-later
#include "controller.h"
#include "core/signal/denormals.h"

namespace gr::smccm {

struct Despreader::Parts : Controller
{
    using Controller::Controller;
};

Despreader::Despreader(const Code& code, const DespreaderSettings& settings)
{
    validate(code, settings);
    d_parts = std::make_unique<Parts>(code, settings);
}

Despreader::~Despreader() = default;

void Despreader::process(const Sample* chips,
                         std::size_t symbols,
                         const DespreaderOutputs& outputs,
                         const Sample* channel)
{
    const FlushDenormals flush;
    d_parts->process(chips, symbols, outputs, channel);
}

void Despreader::configure(const DespreaderSettings& settings)
{
    d_parts->configure(settings);
}
void Despreader::set_frozen(bool frozen)
{
    d_parts->set_frozen(frozen);
}
bool Despreader::frozen() const
{
    return d_parts->frozen();
}
void Despreader::reset()
{
    d_parts->reset();
}
const DespreaderSettings& Despreader::settings() const
{
    return d_parts->loop().settings();
}
DespreaderStatus Despreader::status() const
{
    return d_parts->status();
}
int Despreader::code_chips() const
{
    return d_parts->loop().space().period_chips();
}
int Despreader::window_chips() const
{
    return d_parts->loop().space().layout().window_chips();
}

bool Despreader::long_code_path() const
{
    return d_parts->strategy().is_long && d_parts->loop().recipe().cost == Cost::refined;
}

std::vector<Sample> Despreader::taps() const
{
    std::vector<Sample> values(d_parts->loop().space().window_size());
    d_parts->loop().write_taps(values.data());
    return values;
}

std::vector<Sample> Despreader::channel() const
{
    std::vector<Sample> values(d_parts->loop().space().channel_size());
    d_parts->loop().write_channel(values.data());
    return values;
}

} // namespace gr::smccm
