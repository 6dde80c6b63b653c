// SPDX-License-Identifier: GPL-3.0-or-later
// Where a track's user begins and ends.
#include "track.h"

namespace gr::smccm {
namespace {

/// Log likelihood ratios: what an end must explain, and the most that one symbol can.
constexpr float end_significance = 12;
constexpr float most_evidence = 4;
/// Phase noise makes a segment spin now and then. Three in a row end a track.
constexpr float spinning_evidence = -0.3F;

} // namespace

/// The last symbol in that direction up to which the evidence for the user grows, and whether
/// enough against it follows.
std::pair<std::int64_t, bool>
Track::find_end(std::int64_t from, int direction, const Range& allowed)
{
    std::int64_t last = from - direction;
    float deficit = 0;
    for (std::int64_t i = from; d_known.has(i); i += direction) {
        if (!allowed.has(i)) {
            return {last, true};
        }
        Segment& segment = d_segments[d_segments.holding(i)];
        if (!std::exchange(segment.has_evidence, true)) {
            segment.is_clearly_on = true;
            for (int k = 0; k < d_segments.symbols_each(); ++k) {
                Segment::Symbol& symbol = segment.symbols[k];
                const float evidence =
                    d_context.decider.evidence(symbol.output, symbol.noise_power);
                symbol.evidence =
                    evidence > -most_evidence
                        ? std::min(evidence, segment.spins ? spinning_evidence : most_evidence)
                        : -most_evidence;
                segment.is_clearly_on = segment.is_clearly_on && symbol.evidence >= 0;
            }
        }
        if (segment.is_clearly_on && deficit == 0) {
            const Range rest = symbols_of(d_segments.holding(i)).within(allowed);
            last = i = direction > 0 ? rest.end - 1 : rest.first;
            continue;
        }
        deficit = std::max(0.0F, deficit - d_segments.symbol(i).evidence);
        last = deficit == 0 ? i : last;
        if (deficit > end_significance) {
            return {last, true};
        }
    }
    return {last, false};
}

bool Track::find_ends(std::int64_t earliest_sample, std::int64_t latest_sample)
{
    const Range open = open_segments();
    bool is_new = std::exchange(d_earliest_sample, earliest_sample) != earliest_sample;
    for (std::int64_t number = open.first; number < open.end; ++number) {
        is_new = is_new || !d_segments[number].has_evidence;
    }
    if (!is_new) {
        return false;
    }
    const Range allowed{
        first_symbol_from(std::max(earliest_sample, d_residual.open_from()) - d_period_samples / 2),
        first_symbol_from(std::min(latest_sample, d_residual.end()) - d_period_samples / 2)};
    const Range known = d_known;
    Range on = d_on;
    const auto [last, has_ended] = find_end(std::max(d_anchor, d_known.first), 1, allowed);
    d_has_ended = has_ended;
    on.end = has_ended ? last + 1 : d_known.end;
    if (!d_has_closed_any) {
        const auto [first, has_begun] = find_end(d_anchor - 1, -1, allowed);
        on.first = first;
        if (!has_begun) {
            const std::int64_t earliest =
                std::max(d_closed_until, first_symbol_from(d_residual.open_from() + d_rate));
            grow_to({std::min(d_known.first,
                              std::max(earliest, d_known.first - d_segments.symbols_each())),
                     d_known.end});
        }
    }
    for (std::int64_t number = open.first; number < open.end; ++number) {
        if (symbols_of(number).within(on).count() != symbols_of(number).within(d_on).count()) {
            d_segments[number].must_decide = d_segments[number].must_fit = true;
        }
    }
    const bool moved = on.first != d_on.first || on.end != d_on.end;
    d_on = on;
    if (d_has_ended && !d_has_closed_any && on.count() < d_segments.symbols_each() / 2) {
        withdraw();
    }
    extend();
    return moved || known.first != d_known.first || known.end != d_known.end;
}

} // namespace gr::smccm
