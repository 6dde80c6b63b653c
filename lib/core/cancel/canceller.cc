// SPDX-License-Identifier: GPL-3.0-or-later
#include "canceller.h"

#include "core/acquire/search/searcher.h"

namespace gr::smccm {
namespace {

/// So many blocks stay open beyond a steady look's, for the beginning of whoever that finds.
constexpr int spare_blocks = 4;

/// A raised cosine is 40 dB down so far from its peak. A very short code gets less, or any signal
/// would fit it.
int tail_chips(const WindowLayout& layout)
{
    return std::clamp(layout.period_chips / 8, 1, 3);
}

WindowLayout with_tails(const WindowLayout& layout)
{
    return {layout.period_chips, layout.paths + 2 * tail_chips(layout)};
}

BlockGrid block_grid(const WindowLayout& layout)
{
    const CodeStrategy strategy = strategy_for(layout);
    return Searcher::grid_for(-layout.paths, layout, strategy, strategy.start_symbols);
}

int open_blocks(const WindowLayout& layout)
{
    return strategy_for(layout).cancelling_look_blocks + spare_blocks;
}

/// How far a search reads beyond its blocks
int search_reach_chips(const WindowLayout& layout)
{
    return Acquisition::reach_chips(layout) + layout.period_chips + 2 * tail_chips(layout);
}

} // namespace

std::int64_t Canceller::delay_chips(const WindowLayout& layout)
{
    return (open_blocks(layout) + 1L) * block_grid(layout).block_symbols * layout.period_chips +
           search_reach_chips(layout);
}

Canceller::Canceller(const SampleStore& input,
                     const std::vector<Code>& codes,
                     const ReceiverSettings& settings,
                     std::int64_t history_chips)
    : d_input(input),
      d_layout(codes.front(), settings.despreader.paths),
      d_strategy(strategy_for(d_layout)),
      d_grid(block_grid(d_layout)),
      d_residual(input,
                 d_layout.period_chips,
                 2 * delay_chips(d_layout) + search_reach_chips(d_layout) -
                     2 * input.first_sample() / input.samples_per_chip()),
      d_interference(d_residual.store(), with_tails(d_layout)),
      d_context{d_residual,
                d_interference,
                with_tails(d_layout),
                tail_chips(d_layout),
                d_strategy.step_symbols,
                static_cast<int>(
                    (delay_chips(d_layout) - 2 * input.first_sample() / input.samples_per_chip()) /
                    d_layout.period_chips),
                SoftDecider(Constellation(settings.despreader.modulation))},
      d_crowd(d_context, length_of(codes)),
      d_lookout(codes,
                d_strategy,
                settings,
                d_grid,
                d_strategy.cancelling_look_blocks,
                d_context,
                d_crowd),
      d_settled_pieces(codes.size()),
      d_output(
          input.samples_per_chip(), input.first_sample() / input.samples_per_chip(), history_chips),
      d_rebuilt(codes.size(), {input.samples_per_chip(), d_layout.period_chips})
{
}

std::int64_t Canceller::sample_of(std::int64_t block) const
{
    return std::llround(d_input.samples_per_chip() * d_grid.chip_of(block));
}

double Canceller::horizon() const
{
    return static_cast<double>(d_residual.end()) / d_input.samples_per_chip();
}

void Canceller::work(bool input_has_ended)
{
    const std::int64_t reach_samples =
        1L * d_input.samples_per_chip() * search_reach_chips(d_layout);
    while (!d_has_ended && sample_of(d_end_block + 1) + reach_samples <= d_input.end_sample()) {
        d_residual.append_from(d_input, sample_of(++d_end_block) + reach_samples);
        take_block();
    }
    if (input_has_ended && !d_has_ended) {
        take_rest();
    }
}

void Canceller::take_block()
{
    // The newest blocks hold users who are about to be found.
    const int look_blocks = d_strategy.cancelling_look_blocks;
    if (d_end_block % std::max(1, look_blocks / 2) == 0) {
        const std::int64_t blocks =
            std::min<std::int64_t>(look_blocks, d_end_block - 1 - d_first_block);
        d_interference.choose_span(std::llround(d_grid.chip_of(d_first_block)),
                                   static_cast<int>(blocks) * d_grid.block_symbols);
        d_crowd.retune();
    }
    const bool closes = d_end_block - d_first_block > open_blocks(d_layout) - 1;
    d_crowd.extend();
    if (closes) {
        d_crowd.revisit_before(sample_of(d_first_block + 1));
    }
    d_crowd.settle();
    d_lookout.watch(d_first_block, d_end_block);
    untangle(-1);
    if (closes) {
        close_before(sample_of(++d_first_block));
    }
}

/// A block's attempts are numbered by its age, plus this, from 0.
void Canceller::untangle(int attempt)
{
    for (std::int64_t block = d_first_block; block < d_end_block; ++block) {
        if (const auto number = static_cast<int>(d_end_block - 1 - block) + attempt; number >= 0) {
            d_crowd.untangle(sample_of(block), sample_of(block + 1), number);
        }
    }
}

void Canceller::take_rest()
{
    d_residual.append_from(d_input, d_input.end_sample());
    d_crowd.extend();
    d_crowd.settle();
    d_lookout.finish(d_first_block, std::floor(horizon()) - search_reach_chips(d_layout));
    for (int attempt = 0; attempt < spare_blocks; ++attempt) {
        untangle(attempt);
    }
    d_crowd.revisit_before(d_residual.end());
    d_crowd.settle();
    close_before(d_residual.end());
    d_has_ended = true;
}

void Canceller::close_before(std::int64_t sample)
{
    d_crowd.close_before(sample, d_settled_pieces);
    const std::int64_t count = sample - d_residual.open_from();
    const Sample* const settled = d_residual.samples(d_residual.open_from(), count);
    d_settled.insert(d_settled.end(), settled, settled + count);
    d_residual.close_before(sample, search_reach_chips(d_layout) +
                                        d_strategy.cancelling_look_blocks * d_grid.block_symbols *
                                            d_grid.period_chips);
}

void Canceller::publish()
{
    std::copy(d_settled.begin(), d_settled.end(), d_output.extend(d_settled.size()));
    d_settled.clear();
    for (std::size_t code = 0; code < d_rebuilt.size(); ++code) {
        d_rebuilt[code].take(d_settled_pieces[code]);
    }
}

} // namespace gr::smccm
