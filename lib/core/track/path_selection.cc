// SPDX-License-Identifier: GPL-3.0-or-later
#include "path_selection.h"

namespace gr::smccm {

namespace {

/// With less of its energy left, an atom is a mixture of the chosen ones.
constexpr float least_spare_share = 1e-3F;

} // namespace

PathSelection::PathSelection(const Eigen::MatrixXf& pulses,
                             Block gram,
                             const Block& correlations,
                             int most_paths)
    : d_pulses(pulses),
      d_antennas(correlations.cols()),
      d_gram(std::move(gram)),
      d_energies(Eigen::ArrayXf::Zero(d_antennas * pulses.rows())),
      d_given(d_energies.size()),
      d_factor(d_energies.size(), most_paths * d_antennas),
      d_terms(std::max(d_factor.cols(), d_gram.rows())),
      d_column(d_energies.size()),
      d_powers(d_energies.size()),
      d_real_weights(pulses.cols()),
      d_parts(pulses.rows(), 2)
{
    const Eigen::Index paths = pulses.rows();
    const Eigen::Index delays = pulses.cols();
    for (Eigen::Index antenna = 0; antenna < d_antennas; ++antenna) {
        // The pulses are real, so only the real part of the Gram matrix counts, which is symmetric.
        const auto own = d_gram.block(antenna * delays, antenna * delays, delays, delays);
        for (Eigen::Index delay = 0; delay < delays; ++delay) {
            d_real_weights.head(delay) = 2 * own.col(delay).head(delay).real();
            d_real_weights[delay] = own(delay, delay).real();
            combine_pulses(static_cast<int>(delay) + 1, 0);
            d_energies.segment(antenna * paths, paths) +=
                d_parts.col(0) * pulses.col(delay).array();
        }
    }
    to_atoms(correlations.data(), d_given);
    clear();
}

/// The first so many columns of the pulses, by the real weights, into one of the parts.
void PathSelection::combine_pulses(int delays, Eigen::Index part)
{
    const auto pairs = static_cast<int>(d_pulses.rows() / 2);
    kernels().combine_by_real(d_real_weights.data(), delays,
                              reinterpret_cast<const Sample*>(d_pulses.data()), pairs, pairs,
                              reinterpret_cast<Sample*>(&d_parts(0, part)));
}

/// From inner products with the vectors to those with the atoms
void PathSelection::to_atoms(const Sample* products, Samples& atoms)
{
    const auto delays = static_cast<int>(d_pulses.cols());
    for (Eigen::Index antenna = 0; antenna < d_antennas; ++antenna) {
        const auto own = Samples::Map(products + antenna * delays, delays);
        d_real_weights = own.real();
        combine_pulses(delays, 0);
        d_real_weights = own.imag();
        combine_pulses(delays, 1);
        Sample* const out = &atoms[antenna * d_parts.rows()];
        for (Eigen::Index path = 0; path < d_parts.rows(); ++path) {
            out[path] = {d_parts(path, 0), d_parts(path, 1)};
        }
    }
}

void PathSelection::clear()
{
    d_correlations = d_given;
    d_spare = d_energies;
    d_weights.clear();
    d_atoms.clear();
    d_paths.clear();
}

void PathSelection::measure_powers(const Sample* values)
{
    d_powers.setZero();
    kernels().add_powers(values, length_of(d_powers), d_powers.data());
}

bool PathSelection::add_path()
{
    measure_powers(d_correlations.data());
    for (Eigen::Index atom = 0; atom < d_spare.size(); ++atom) {
        const float added = d_powers[atom] / d_spare[atom];
        d_powers[atom] = d_spare[atom] > least_spare_share * std::abs(d_energies[atom]) ? added : 0;
    }
    auto added = d_powers.head(d_pulses.rows());
    for (Eigen::Index antenna = 1; antenna < d_antennas; ++antenna) {
        added += d_powers.segment(antenna * added.size(), added.size());
    }
    const float most = added.maxCoeff();
    const auto best = std::find(added.begin(), added.end(), most);
    if (!(most > 0) || best == added.end()) {
        return false;
    }
    take(static_cast<int>(best - added.begin()));
    return true;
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

const Samples& PathSelection::column_of(Eigen::Index atom)
{
    for (const auto& [made_for, column] : d_columns) {
        if (made_for == atom) {
            return column;
        }
    }
    const auto vectors = static_cast<int>(d_gram.rows());
    const auto delays = static_cast<int>(d_pulses.cols());
    d_real_weights = d_pulses.row(atom % d_pulses.rows()).transpose();
    kernels().combine_by_real(d_real_weights.data(), delays,
                              &d_gram(0, atom / d_pulses.rows() * delays), vectors, vectors,
                              d_terms.data());
    Samples& column = d_columns.emplace_back(atom, Samples(d_spare.size())).second;
    to_atoms(d_terms.data(), column);
    return column;
}

void PathSelection::take_atom(Eigen::Index atom)
{
    if (!(d_spare[atom] > least_spare_share * std::abs(d_energies[atom]))) {
        return;
    }
    const int size = length_of(d_spare);
    const int chosen = length_of(d_atoms);
    const float scale = 1 / std::sqrt(d_spare[atom]);
    Sample* const column = &d_factor(0, chosen);
    d_factor.col(chosen) = column_of(atom);
    d_terms.head(chosen) = -scale * d_factor.row(atom).head(chosen).adjoint();
    d_terms[chosen] = scale;
    kernels().combine(d_terms.data(), chosen + 1, d_factor.data(), size, size, d_column.data());
    d_factor.col(chosen) = d_column;
    d_weights.push_back(scale * d_correlations[atom]);
    kernels().add_scaled(-d_weights.back(), column, size, d_correlations.data());
    measure_powers(column);
    d_spare -= d_powers;
    d_spare[atom] = 0;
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
    for (const Sample weight : d_weights) {
        energy += power_of(weight);
    }
    return energy;
}

Samples PathSelection::taps() const
{
    Samples taps = Samples::Zero(d_gram.cols());
    Samples gains(d_atoms.size());
    for (int k = length_of(d_atoms) - 1; k >= 0; --k) {
        Sample sum = d_weights[k];
        for (int later = k + 1; later < length_of(d_atoms); ++later) {
            sum -= std::conj(d_factor(d_atoms[later], k)) * gains[later];
        }
        gains[k] = sum / d_factor(d_atoms[k], k).real();
        taps.segment(d_atoms[k] / d_pulses.rows() * d_pulses.cols(), d_pulses.cols()) +=
            gains[k] * d_pulses.row(d_atoms[k] % d_pulses.rows()).transpose();
    }
    return taps;
}

} // namespace gr::smccm
