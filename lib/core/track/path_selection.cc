// SPDX-License-Identifier: GPL-3.0-or-later
#include "path_selection.h"

namespace gr::smccm {

namespace {

/// With less of its energy left, an atom is a mixture of the chosen ones.
constexpr double least_spare_share = 1e-3;

} // namespace

PathSelection::PathSelection(const Block& pulses, const Block& gram, const Block& correlations)
    : d_pulses(pulses),
      d_antennas(correlations.cols()),
      d_overlaps(Block::Zero(d_antennas * pulses.rows(), gram.cols())),
      d_columns(d_overlaps.rows()),
      d_energies(d_overlaps.rows()),
      d_given(d_overlaps.rows())
{
    const Eigen::Index paths = pulses.rows();
    const Eigen::Index delays = pulses.cols();
    Samples given;
    for (Eigen::Index antenna = 0; antenna < d_antennas; ++antenna) {
        auto own = d_overlaps.middleRows(antenna * paths, paths);
        add_product(own, 1, pulses, gram.middleRows(antenna * delays, delays), Right::plain);
        d_energies.segment(antenna * paths, paths) = own.middleCols(antenna * delays, delays)
                                                         .real()
                                                         .cwiseProduct(pulses.real())
                                                         .rowwise()
                                                         .sum()
                                                         .cast<double>();
        multiply(pulses, correlations.col(antenna), given);
        d_given.segment(antenna * paths, paths) = given;
    }
    clear();
}

void PathSelection::clear()
{
    d_correlations = d_given.cast<Complex>();
    d_spare = d_energies;
    d_factor.clear();
    d_weights.clear();
    d_atoms.clear();
    d_paths.clear();
}

bool PathSelection::add_path()
{
    int best = -1;
    double most = 0;
    for (int path = 0; path < d_pulses.rows(); ++path) {
        double added = 0;
        for (Eigen::Index atom = path; atom < d_spare.size(); atom += d_pulses.rows()) {
            if (d_spare[atom] > least_spare_share * d_energies[atom] && d_spare[atom] > 0) {
                added += power_of(d_correlations[atom]) / d_spare[atom];
            }
        }
        if (added > most) {
            most = added;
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
    const std::size_t before = d_atoms.size();
    for (Eigen::Index atom = path; atom < d_spare.size(); atom += d_pulses.rows()) {
        take_atom(atom);
    }
    if (d_atoms.size() > before) {
        d_paths.push_back(path);
    }
}

void PathSelection::take_atom(Eigen::Index atom)
{
    if (!(d_spare[atom] > std::max(least_spare_share * d_energies[atom], 0.0))) {
        return;
    }
    if (d_columns[atom].size() == 0) {
        const Samples pulse = d_pulses.row(atom % d_pulses.rows()).adjoint();
        Samples column(d_overlaps.rows());
        kernels().combine(pulse.data(), length_of(pulse),
                          &d_overlaps(0, atom / d_pulses.rows() * pulse.size()), length_of(column),
                          length_of(column), column.data());
        d_columns[atom] = column.cast<Complex>();
    }
    Vector column = d_columns[atom];
    for (const Vector& earlier : d_factor) {
        blend(column, 1, -std::conj(earlier[atom]), earlier);
    }
    const double pivot = std::sqrt(d_spare[atom]);
    column /= pivot;
    d_weights.push_back(d_correlations[atom] / pivot);
    blend(d_correlations, 1, -d_weights.back(), column);
    d_spare -= column.cwiseAbs2();
    d_spare[atom] = 0;
    d_factor.push_back(std::move(column));
    d_atoms.push_back(atom);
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

Samples PathSelection::taps() const
{
    Samples taps = Samples::Zero(d_overlaps.cols());
    Vector gains(d_atoms.size());
    for (int k = length_of(d_atoms) - 1; k >= 0; --k) {
        Complex sum = d_weights[k];
        for (int later = k + 1; later < length_of(d_atoms); ++later) {
            sum -= std::conj(d_factor[k][d_atoms[later]]) * gains[later];
        }
        gains[k] = sum / d_factor[k][d_atoms[k]].real();
        taps.segment(d_atoms[k] / d_pulses.rows() * d_pulses.cols(), d_pulses.cols()) +=
            Sample(gains[k]) * d_pulses.row(d_atoms[k] % d_pulses.rows()).transpose();
    }
    return taps;
}

} // namespace gr::smccm
