// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"
#include "core/signal/denormals.h"
#include "link.h"

#include <algorithm>

namespace gr::smccm {
namespace {

FrontEnd front_end_for(const std::vector<Code>& codes, const ReceiverSettings& settings)
{
    int margin_chips = 0;
    std::int64_t history_chips = 0;
    for (const Code& code : codes) {
        margin_chips =
            std::max(margin_chips, Link::margin_chips({code, settings.despreader.paths}));
        history_chips = std::max(history_chips, Link::history_chips(code, settings.despreader));
    }
    return {settings, margin_chips, history_chips};
}

} // namespace

struct Receiver::Parts
{
    ReceiverSettings settings; // as first given
    FrontEnd front_end;
    std::vector<std::unique_ptr<Link>> links;

    double horizon() const
    {
        double chip = INFINITY;
        for (const auto& link : links) {
            chip = std::min(chip, link->horizon());
        }
        return chip;
    }

    void advance()
    {
        for (const auto& link : links) {
            link->advance();
        }
        front_end.store().release_before(horizon());
    }
};

Receiver::Receiver(const std::vector<Code>& codes, const ReceiverSettings& settings)
{
    validate(codes, settings);
    d_parts = std::make_unique<Parts>(Parts{settings, front_end_for(codes, settings), {}});
    for (const Code& code : codes) {
        d_parts->links.push_back(
            std::make_unique<Link>(d_parts->front_end, code, d_parts->settings));
    }
}

Receiver::~Receiver() = default;

void Receiver::process(const Sample* samples, std::size_t count)
{
    require(count == 0 || !d_parts->front_end.finished(),
            "this receiver's stream has ended; make a new one for more samples");
    const FlushDenormals flush;
    for (std::size_t done = 0; done < count; done += FrontEnd::piece_samples) {
        d_parts->front_end.push(samples + done, std::min(FrontEnd::piece_samples, count - done));
        d_parts->advance();
    }
}

void Receiver::mark_gap()
{
    const FrontEnd& front_end = d_parts->front_end;
    for (const auto& link : d_parts->links) {
        link->mark_gap(front_end.chip_at(static_cast<double>(front_end.samples_taken())));
    }
}

void Receiver::finish()
{
    if (!d_parts->front_end.finished()) {
        const FlushDenormals flush;
        d_parts->front_end.finish();
        d_parts->advance();
    }
}

ReceiverOutput& Receiver::output(int code)
{
    return d_parts->links.at(code)->output();
}
ReceiverStatus Receiver::status(int code) const
{
    return d_parts->links.at(code)->status();
}
double Receiver::horizon_sample() const
{
    return d_parts->front_end.sample_at(d_parts->horizon());
}
std::uint64_t Receiver::invalid_samples() const
{
    return d_parts->front_end.invalid_samples();
}
const DespreaderSettings& Receiver::settings() const
{
    return d_parts->links[0]->controller().loop().settings();
}

void Receiver::configure(const DespreaderSettings& settings)
{
    for (const auto& link : d_parts->links) {
        link->configure(settings);
    }
}

void Receiver::set_frozen(bool frozen)
{
    for (const auto& link : d_parts->links) {
        link->controller().set_frozen(frozen);
    }
}

void Receiver::reset()
{
    for (const auto& link : d_parts->links) {
        link->search_again();
    }
}

} // namespace gr::smccm
