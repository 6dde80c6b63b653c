// SPDX-License-Identifier: GPL-3.0-or-later
// Where a track begins and ends.
#include "core/signal/quantile.h"
#include "edge_detector.h"
#include "track.h"

namespace gr::smccm {
namespace {

/// A lock ends after so many symbols that are no better than noise, when the evidence against it is
/// about the edge detector's. In fading it waits longer: by
/// the second times the share that the channel moves by each symbol, and at most the third.
/// benchmarks/fading.py judges them.
constexpr float patience_symbols = 96;
constexpr float fade_patience = 2e5F;
constexpr float most_patience_symbols = 448;

} // namespace

/// Through these symbols, until they have fallen silent or been poor for too long.
Track::Edge Track::walk(Direction direction, const Range& symbols) const
{
    if (symbols.is_empty()) {
        return {};
    }
    const std::int64_t first = direction == forward ? symbols.first : symbols.end - 1;
    // The median, which a newcomer's first symbols do not raise
    const auto usual = [&](const auto& value_of) {
        std::array<float, 15> values{};
        std::int64_t index = first + 2L * direction;
        for (int k = 0; k < length_of(values); ++k) {
            while (d_record.on.has(index) && d_record.symbol(index).is_erased) {
                index -= direction;
            }
            values[k] = value_of(
                d_record.symbol(std::clamp(index, d_record.on.first, d_record.on.end - 1)));
            index -= direction;
        }
        return value_of_rank(values.data(), length_of(values), length_of(values) / 2);
    };
    EdgeDetector::Powers before{0, usual([](const auto& symbol) { return symbol.noise_power; }),
                                usual([](const auto& symbol) { return symbol.white_power; })};

    const float fading = d_fading.share_each_symbol();
    const float patience =
        std::min({patience_symbols + fade_patience * fading, most_patience_symbols,
                  static_cast<float>(d_plan.history_symbols())});
    if (fading == 0) { // a few faint symbols tell little of the level, and one segment may be lucky
        const auto level_at = [&](std::int64_t segments) {
            return d_record.nearest_to(first - direction * segments * segment_symbols).level;
        };
        before.output = before.noise + std::min(level_at(2), level_at(5));
    } else {
        before.output = usual([](const auto& symbol) { return power_of(symbol.output); });
    }
    EdgeDetector silence(before, fading);
    float poor_symbols = 0;
    std::int64_t good = 0;
    std::int64_t passed = 0;
    while (passed < symbols.size()) {
        const std::int64_t index = first + direction * passed++;
        const auto symbol = d_record.symbol(index);
        if (symbol.is_erased) {
            silence.skip();
            good = poor_symbols > 0 ? good : passed;
            continue;
        }
        silence.add({power_of(symbol.output), symbol.noise_power, symbol.white_power});
        if (silence.is_certain()) {
            return {passed - silence.silent_symbols(), good, true, true};
        }
        const float nats =
            d_plan.symbol_evidence.faintest_nats(d_record[Record::segment_of(index)].misfit);
        poor_symbols = std::max(0.0F, poor_symbols - nats / SymbolEvidence::noise_nats);
        good = poor_symbols > 0 ? good : passed;
        // Nearer to the frontier, others may still be subtracted.
        if (poor_symbols > patience && (direction == backward || index < learning_end())) {
            return {std::min(good, passed - silence.silent_symbols()), good, true, true};
        }
    }
    const std::int64_t loud = passed - silence.silent_symbols();
    return {silence.is_likely() ? loud : std::min(good, loud), good, false, silence.is_likely()};
}

/// True if it has moved.
bool Track::find_edge(Direction direction, const Range& allowed)
{
    const Range before = d_record.on;
    const Range known = d_record.known.within(allowed);
    Range on = before;
    if (direction == forward) {
        const std::int64_t changed = d_unwalked.is_empty()
                                         ? INT64_MAX
                                         : std::max(d_unwalked.first - segment_symbols, d_released);
        const Range symbols{std::max({d_anchor, d_record.known.first + segment_symbols,
                                      std::min({d_undoubted_end, changed, known.end})}),
                            known.end};
        d_unwalked = {};
        const Edge edge = walk(forward, symbols);
        d_fading.follow(
            d_record,
            Record::segment_of(std::min(symbols.first + edge.symbols, learning_end()) - 1) - 1);
        const bool is_last = residual().is_closed() && known.end == allowed.end &&
                             !d_record.nearest_to(known.end).must_fit;
        const bool is_found = edge.is_certain || (is_last && edge.is_likely);
        // The very last symbols of a stream suffer from its end, and are no sign of the user's.
        d_has_ended = edge.is_certain || (is_found && edge.symbols + 2 < symbols.size()) ||
                      known.end >= d_latest_end || (d_has_successor && known.end >= allowed.end) ||
                      allowed.end < d_record.known.end - 1;
        // The next walk starts there, and must meet the poor symbols again to add them up.
        d_undoubted_end =
            symbols.first + (is_found ? edge.symbols : std::min(edge.symbols, edge.good_symbols));
        on.end =
            std::max(d_released, is_found ? d_undoubted_end : std::max(symbols.end, symbols.first));
    } else {
        const Edge edge = walk(backward, {known.first, d_anchor});
        const bool is_found = edge.is_certain || (known.first == allowed.first && edge.is_likely);
        d_has_begun = is_found;
        on.first = is_found ? d_anchor - edge.symbols : known.first;
    }
    if (on != before) {
        if (on.is_empty() || (!has_released() && on.size() < d_plan.fewest_burst_symbols / 2)) {
            withdraw();
        } else {
            set_on(on);
        }
    }
    return on != before;
}

bool Track::continues(const Track& earlier) const
{
    return !d_is_over && !d_has_begun && !earlier.has_released() &&
           std::abs(span().first - earlier.span().end) < d_plan.echo_chips + 1;
}

void Track::set_on(const Range& on)
{
    const Range before = std::exchange(d_record.on, on);
    const Range moved =
        on.first != before.first
            ? Range{std::min(on.first, before.first), std::max(on.first, before.first)}
            : Range{std::min(on.end, before.end), std::max(on.end, before.end)};
    refit(Record::segments_of(moved.widened(segment_symbols).within(open_symbols())));
}

} // namespace gr::smccm
