// SPDX-License-Identifier: GPL-3.0-or-later
#include "path_selection.h"

namespace gr::smccm {

PathSelection::PathSelection(const Block& pulses, const Block& gram, const Samples& correlations)
    : d_pulses(pulses),
      d_overlaps(Block::Zero(pulses.rows(), pulses.cols())),
      d_columns(pulses.rows())
{
    add_product(d_overlaps, 1, pulses, gram, Right::plain);
    d_energies = d_overlaps.real().cwiseProduct(pulses.real()).rowwise().sum().cast<double>();
    multiply(pulses, correlations, d_given);
    clear();
}

void PathSelection::clear()
{
    d_correlations = d_given.cast<Complex>();
    d_spare = d_energies;
    d_factor.clear();
    d_weights.clear();
    d_paths.clear();
}

bool PathSelection::add_path()
{
    constexpr double least_spare_share = 1e-3; // with less, it is a mixture of the chosen ones
    int best = -1;
    double most = 0;
    for (int path = 0; path < length_of(d_spare); ++path) {
        if (d_spare[path] > least_spare_share * d_energies[path] &&
            power_of(d_correlations[path]) > most * d_spare[path] && d_spare[path] > 0) {
            most = power_of(d_correlations[path]) / d_spare[path];
            best = path;
        }
    }
    if (best >= 0) {
        take(best);
    }
    return best >= 0;
}

void PathSelection::take(int path)
{
    if (!(d_spare[path] > 0)) {
        return;
    }
    if (d_columns[path].size() == 0) {
        Samples column;
        multiply(d_overlaps, d_pulses.row(path).adjoint(), column);
        d_columns[path] = column.cast<Complex>();
    }
    Vector column = d_columns[path];
    for (const Vector& earlier : d_factor) {
        blend(column, 1, -std::conj(earlier[path]), earlier);
    }
    const double pivot = std::sqrt(d_spare[path]);
    column /= pivot;
    d_weights.push_back(d_correlations[path] / pivot);
    blend(d_correlations, 1, -d_weights.back(), column);
    d_spare -= column.cwiseAbs2();
    d_spare[path] = 0;
    d_factor.push_back(std::move(column));
    d_paths.push_back(path);
}

void PathSelection::revise()
{
    for (std::size_t round = d_paths.size(); round > 0 && !d_paths.empty(); --round) {
        const std::vector<int> others(d_paths.begin() + 1, d_paths.end());
        clear();
        for (const int path : others) {
            take(path);
        }
        add_path();
    }
}

double PathSelection::explained() const
{
    double energy = 0;
    for (const Complex weight : d_weights) {
        energy += power_of(weight);
    }
    return energy;
}

Vector PathSelection::gains() const
{
    Vector gains(d_paths.size());
    for (int k = length_of(d_paths) - 1; k >= 0; --k) {
        Complex sum = d_weights[k];
        for (int later = k + 1; later < length_of(d_paths); ++later) {
            sum -= std::conj(d_factor[k][d_paths[later]]) * gains[later];
        }
        gains[k] = sum / d_factor[k][d_paths[k]].real();
    }
    return gains;
}

} // namespace gr::smccm
