// SPDX-License-Identifier: GPL-3.0-or-later
#include "code_projector.h"

#include <array>

namespace gr::smccm {

CodeProjector::CodeProjector(const Code& code, int paths, double cycles_per_symbol)
    : d_space(code, paths, cycles_per_symbol),
      d_cycles_per_symbol(cycles_per_symbol),
      d_chips(d_space.shifts().col(0).head(length_of(code)).cast<Sample>()),
      d_identities(2UL * cells_per_group * paths * paths)
{
    const int size = d_space.window_chips();
    const Eigen::MatrixXcf identity = Eigen::MatrixXcf::Identity(size, size);
    Eigen::MatrixXcf mapped(size, paths);
    for (int cell = 0; cell < cells_per_group; ++cell) {
        project(identity, mapped, &d_identities[cell]);
    }
}

/// Writes C^H matrix C into one cell of a group. As each column of C is the one before, moved down,
/// both products are correlations with the chips.
void CodeProjector::project(const Eigen::MatrixXcf& matrix,
                            Eigen::MatrixXcf& mapped,
                            float* cell) const
{
    const int paths = d_space.paths();
    const int size = d_space.window_chips();
    kernels().combine(d_chips.data(), length_of(d_chips), matrix.data(), size, size * paths,
                      mapped.data());
    const auto write = [&](std::ptrdiff_t row, std::ptrdiff_t column, Sample value) {
        cell[2L * cells_per_group * (row * paths + column)] = value.real();
        cell[2L * cells_per_group * (row * paths + column) + cells_per_group] = value.imag();
    };
    std::array<Sample, limits::paths> entries;
    for (int column = 0; column < paths; ++column) {
        kernels().filter_windows(d_chips.data(), length_of(d_chips), &mapped(column, column), 1,
                                 paths - column, entries.data());
        for (int row = column; row < paths; ++row) {
            write(column, row, std::conj(entries[row - column]));
            write(row, column, entries[row - column]);
        }
    }
}

std::vector<float>
CodeProjector::largest_ratios(const std::vector<Eigen::MatrixXcf>& numerators,
                              const std::vector<Eigen::MatrixXcf>& denominators) const
{
    std::vector<float> ratios(denominators.size() + cells_per_group);
    Eigen::MatrixXcf mapped(d_space.window_chips(), d_space.paths());
    std::vector<float> above;
    std::vector<float> below;
    for (int first = 0; first < length_of(denominators); first += cells_per_group) {
        above = below = d_identities;
        for (int k = first; k < std::min(first + cells_per_group, length_of(denominators)); ++k) {
            project(denominators[k], mapped, &below[k - first]);
            if (!numerators.empty()) {
                project(numerators[k], mapped, &above[k - first]);
            }
        }
        kernels().largest_ratios(above.data(), below.data(), d_space.paths(), &ratios[first]);
    }
    ratios.resize(denominators.size());
    return ratios;
}

} // namespace gr::smccm
