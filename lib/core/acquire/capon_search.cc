// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection.h"
#include "search.h"

namespace gr::smccm {
namespace {

/// Half of this off, a signature is 1.3% wrong; much more and the filter would cancel it.
constexpr double carrier_step_cycles = 0.125;

/// Of the chip power. Without noise, the faintest tails of the pulses would otherwise fill every
/// dimension and make all cells look alike.
constexpr double loading_share = 3e-4;

class CaponSearch final : public Search
{
public:
    CaponSearch(const Code& code, const ReceiverSettings& settings)
        : d_offsets(carrier_grid(settings, carrier_step_cycles)),
          d_false_alarm(settings.false_alarm)
    {
        for (const double offset : d_offsets) {
            d_spaces.emplace_back(code, settings.despreader.paths, offset);
        }
    }

    std::vector<Cell>
    scan(const SampleStore& store, double start, int span_chips, int symbols) override
    {
        const CodeSpace& space = d_spaces.front();
        const int size = space.window_chips();
        // A window of several paths holds the signal at several starts. An odd stride alternates
        // between the two half-chip grids.
        const int stride_halves = space.paths() >= 5 ? 3 : 1;
        const int starts = 2 * span_chips / stride_halves + 1;
        const double limit = capon_ratio_limit(
            symbols, space, d_false_alarm / (starts * static_cast<double>(d_spaces.size())));

        std::vector<Cell> cells;
        for (int grid = 0; grid < std::min(2, starts); ++grid) {
            // Every window's covariance is a block of that of one wide window.
            const Matrix wide = covariance_of(store.read_windows(
                {start + grid / 2.0}, symbols, space.period_chips(), size + span_chips));
            for (int k = grid; k < starts; k += 2) {
                const int shift = k * stride_halves / 2;
                const Matrix covariance = wide.block(shift, shift, size, size);
                const double loading = loading_share * covariance.trace().real() / size;
                if (std::isnormal(loading)) {
                    cells.push_back(strongest(loaded_inverse(covariance, loading)));
                    cells.back().start = start + k * stride_halves / 2.0;
                    cells.back().strength /= limit;
                }
            }
        }
        return cells;
    }

private:
    Cell strongest(const Matrix& inverse_covariance) const
    {
        Cell best;
        for (std::size_t k = 0; k < d_spaces.size(); ++k) {
            const double ratio = capon_ratio(inverse_covariance, d_spaces[k]);
            if (ratio > best.strength) {
                best = {0, d_offsets[k], ratio};
            }
        }
        return best;
    }

    std::vector<double> d_offsets;
    std::vector<CodeSpace> d_spaces;
    double d_false_alarm;
};

} // namespace

std::unique_ptr<Search> make_capon_search(const Code& code, const ReceiverSettings& settings)
{
    return std::make_unique<CaponSearch>(code, settings);
}

} // namespace gr::smccm
