// SPDX-License-Identifier: GPL-3.0-or-later
#include "change_detector.h"

namespace gr::smccm {
namespace {

/// Of the chip power, as in the search that follows a rise.
constexpr double whitener_loading_share = 3e-4;

/// In standard deviations over the lowest of the spans before. Noise passes either for fewer than
/// one block in 300, which costs a look that finds nothing.
constexpr double sudden_rise = 5;
constexpr double slow_rise = 4.8;
constexpr int compared_spans = 4;

/// A faint user adds little energy, but all of it in two dimensions, which the whitened
/// eigenvalues' squares show about 1.5 dB sooner. They are dearer, and so are asked only after a
/// small rise. In noise they vary so many times as much as the energy.
constexpr double hinted_rise = 1.3;
constexpr double squares_rise = 3.2;
constexpr double squares_spread = 2.4;

/// A period is rounded up to a multiple of this, which the kernels are fastest on.
constexpr int whole_vector = 4;

} // namespace

ChangeDetector::ChangeDetector(const StoreView& view, const BlockGrid& grid, bool whitens)
    : d_view(view),
      d_grid(grid),
      d_dimensions(whitens ? (grid.period_chips + whole_vector - 1) / whole_vector * whole_vector
                           : 1),
      d_block_vectors(grid.block_symbols * (whitens ? 1 : grid.period_chips))
{
}

const Matrix& ChangeDetector::covariance(std::int64_t block)
{
    Matrix& kept = d_covariances[block];
    if (kept.size() == 0) {
        const int stride = d_grid.block_symbols * d_grid.period_chips / d_block_vectors;
        const Matrix chips = d_view.read_windows({d_grid.chip_of(block)}, 1, 0,
                                                 (d_block_vectors - 1) * stride + d_dimensions);
        kept.resize(d_dimensions, d_dimensions);
        kernels().gram(chips.data(), d_dimensions, stride, d_block_vectors, 1.0 / d_block_vectors,
                       kept.data());
    }
    return kept;
}

ChangeDetector::Whitener& ChangeDetector::whitener(std::int64_t end, std::int64_t oldest)
{
    const std::int64_t first = std::max(oldest, end - background_blocks);
    Whitener& kept = d_whiteners[{end, first}];
    if (kept.inverse.size() == 0) {
        const auto blocks = static_cast<double>(end - first);
        kept.inverse = Matrix::Zero(d_dimensions, d_dimensions);
        for (std::int64_t block = first; block < end; ++block) {
            kernels().blend(1, 1 / blocks, covariance(block).data(), length_of(kept.inverse),
                            kept.inverse.data());
        }
        const double loading =
            whitener_loading_share * kept.inverse.trace().real() / d_dimensions + 1e-40;
        Vector scratch(d_dimensions);
        invert_in_place(kept.inverse, loading, scratch);
        // New vectors come out larger than those that the inverse was fitted to.
        const double filled = std::max(d_dimensions - loading * kept.inverse.trace().real(), 0.5);
        const double vectors = blocks * d_block_vectors;
        const double excess = vectors / (vectors - filled);
        kept.expected_energy = filled * excess;
        kept.expected_squares =
            filled * excess * excess * (excess + filled / (slow_blocks * d_block_vectors));
    }
    return kept;
}

/// It is 1 for a steady signal.
double ChangeDetector::energy(std::int64_t first, int blocks, std::int64_t oldest)
{
    Whitener& before = whitener(first, oldest);
    double sum = 0;
    for (int k = 0; k < blocks; ++k) {
        std::optional<double>& whitened = before.energies.at(k);
        if (!whitened) {
            whitened = dot(before.inverse, covariance(first + k)).real();
        }
        sum += *whitened;
    }
    return sum / blocks / before.expected_energy;
}

/// Over a slow span. It is 1 for a steady signal.
double ChangeDetector::squares(std::int64_t first, std::int64_t oldest)
{
    Whitener& before = whitener(first, oldest);
    if (!before.squares) {
        Matrix mean = Matrix::Zero(d_dimensions, d_dimensions);
        for (int k = 0; k < slow_blocks; ++k) {
            kernels().blend(1, 1.0 / slow_blocks, covariance(first + k).data(), length_of(mean),
                            mean.data());
        }
        Matrix whitened(d_dimensions, d_dimensions);
        multiply(before.inverse, mean, whitened);
        before.squares = dot(Matrix(whitened.adjoint()), whitened).real();
    }
    return *before.squares / before.expected_squares;
}

bool ChangeDetector::rises(std::int64_t last, int blocks, std::int64_t oldest)
{
    const std::int64_t first = last - blocks + 1;
    if (first - oldest < fewest_background_blocks) {
        return false;
    }
    // Drifting clocks and fading keep a measure above 1, so it is compared with its own past.
    const auto least_before = [&](const auto& measure) {
        double least = INFINITY;
        for (int back = blocks; back <= std::min(compared_spans * blocks, background_blocks);
             back += blocks) {
            if (first - back - oldest >= fewest_background_blocks) {
                least = std::min(least, measure(first - back));
            }
        }
        return least;
    };
    double usual = least_before([&](std::int64_t from) { return energy(from, blocks, oldest); });
    if (std::isinf(usual)) {
        if (blocks > 1) {
            return false;
        }
        usual = 1;
    }
    // What they add lies in few dimensions, and so varies more than noise.
    const double deviation =
        std::clamp(usual, 1.0, 2.0) * std::sqrt((1.0 / blocks + 1.0 / background_blocks) /
                                                d_grid.block_symbols / d_grid.period_chips);
    const double now = energy(first, blocks, oldest);
    if (now > usual * (1 + (blocks == 1 ? sudden_rise : slow_rise) * deviation)) {
        return true;
    }
    if (blocks != slow_blocks || d_dimensions == 1 || now < 1 + hinted_rise * deviation) {
        return false;
    }
    const double now_squares = squares(first, oldest);
    const double margin = squares_rise * squares_spread * deviation;
    if (now_squares < 1 + margin) {
        return false;
    }
    // Drifting users raise the squares, and make them vary by more than in proportion.
    const double usual_squares =
        std::max(1.0, least_before([&](std::int64_t from) { return squares(from, oldest); }));
    return now_squares > usual_squares * (1 + margin * usual_squares);
}

void ChangeDetector::release_before(std::int64_t block)
{
    d_covariances.erase(d_covariances.begin(), d_covariances.lower_bound(block));
    d_whiteners.erase(d_whiteners.begin(), d_whiteners.lower_bound({block, 0}));
}

} // namespace gr::smccm
