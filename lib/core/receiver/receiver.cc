// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/denormals.h"
#include "core/require.h"
#include "link.h"

#include <algorithm>

namespace gr::smccm {
namespace {

/// A long input goes through in pieces, which keeps the buffers small and in cache.
constexpr std::size_t piece_samples = 8192;

int widest_margin(const std::vector<Code>& codes, int paths)
{
    int chips = 0;
    for (const Code& code : codes) {
        chips = std::max(chips, Link::margin_chips(code, paths));
    }
    return chips;
}

} // namespace

void validate(const std::vector<Code>& codes, const ReceiverSettings& settings)
{
    require_range("the number of codes", length_of(codes), 1, limits::codes);
    require_range("samples_per_chip", settings.samples_per_chip, 1, limits::samples_per_chip);
    require_range("rolloff", settings.rolloff.value_or(1), 0.01, 1);
    require_range("false_alarm", settings.false_alarm, 1e-30, 0.5);
    require_range("the start sample", settings.start_sample.value_or(0), 0, 1e15);
    for (const Code& code : codes) {
        validate(code, settings.despreader);
        // Further off, the signal would have left the chip matched filter.
        const double widest = std::min(64.0, length_of(code) / 4.0);
        const double offset = settings.max_offset_cycles_per_symbol;
        require(offset >= 0 && offset <= widest, "the carrier search would cover ", offset,
                " times the symbol rate; keep it between 0 and ", widest, ", and tune closer");
        require(recipe_for(settings.despreader, length_of(code)).start_symbols > 0 ||
                    settings.start_sample.has_value(),
                "a trained or cold-started despreader cannot search; give the start sample");
    }
}

struct Receiver::Parts
{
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
        front_end.discard_before(horizon());
    }
};

Receiver::Receiver(const std::vector<Code>& codes, const ReceiverSettings& settings)
{
    validate(codes, settings);
    d_parts = std::make_unique<Parts>(
        Parts{{settings, widest_margin(codes, settings.despreader.paths)}, {}});
    for (const Code& code : codes) {
        d_parts->links.push_back(std::make_unique<Link>(d_parts->front_end, code, settings));
    }
}

Receiver::~Receiver() = default;

void Receiver::process(const Sample* samples, std::size_t count)
{
    require(count == 0 || !d_parts->front_end.finished(),
            "this receiver's stream has ended; make a new one for more samples");
    const FlushDenormals flush;
    for (std::size_t done = 0; done < count; done += piece_samples) {
        d_parts->front_end.push(samples + done, std::min(piece_samples, count - done));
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
    return d_parts->links[0]->loop().settings();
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
        link->loop().set_frozen(frozen);
    }
}

void Receiver::reset()
{
    for (const auto& link : d_parts->links) {
        link->search_again();
    }
}

} // namespace gr::smccm
