// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/denormals.h"
#include "loop.h"

namespace gr::smccm {

Despreader::Despreader(const Code& code, const DespreaderSettings& settings)
{
    validate(code, settings);
    d_loop = std::make_unique<Loop>(code, settings);
}

Despreader::~Despreader() = default;

void Despreader::process(const Sample* chips,
                         std::size_t symbols,
                         const DespreaderOutputs& outputs,
                         const Sample* channel)
{
    const FlushDenormals flush;
    d_loop->process(chips, symbols, outputs, channel);
}

void Despreader::configure(const DespreaderSettings& settings)
{
    d_loop->configure(settings);
}
void Despreader::set_frozen(bool frozen)
{
    d_loop->set_frozen(frozen);
}
bool Despreader::frozen() const
{
    return d_loop->frozen();
}
void Despreader::reset()
{
    d_loop->reset();
}
const DespreaderSettings& Despreader::settings() const
{
    return d_loop->settings();
}
DespreaderStatus Despreader::status() const
{
    return d_loop->status();
}
int Despreader::code_chips() const
{
    return d_loop->space().code_chips();
}
int Despreader::window_chips() const
{
    return d_loop->space().window_chips();
}

bool Despreader::long_code_path() const
{
    return d_loop->recipe().long_code && d_loop->recipe().criterion == Criterion::refined;
}

std::vector<Sample> Despreader::taps() const
{
    std::vector<Sample> values(window_chips());
    d_loop->write_taps(values.data());
    return values;
}

std::vector<Sample> Despreader::channel() const
{
    std::vector<Sample> values(settings().paths);
    d_loop->write_channel(values.data());
    return values;
}

} // namespace gr::smccm
