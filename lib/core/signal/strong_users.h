// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code_space.h"

namespace gr::smccm {

/// The covariance of a long code's interference, at reduced rank. Outside the code space, it keeps
/// the directions that stand out of the noise. With each it keeps what the fingers hear of it, so
/// a filter can subtract that: a generalised sidelobe canceller.
class StrongUsers
{
public:
    /// Each user fills one or two.
    static constexpr int most_rank = 64;
    /// absorb() does not allocate for so many windows.
    static constexpr int batch_windows = SmallHermitianSolver::most_size - most_rank;

    /// It keeps the reference, and takes in at most so many windows at once.
    StrongUsers(const CodeSpace& space, int most_windows);

    /// Takes in these windows, one a column, and finds the rank anew. What it held before counts
    /// with this share of its energy.
    void absorb(const Eigen::Ref<const Matrix>& windows, double kept_share);

    int rank() const { return d_rank; }
    /// Each direction's, summed over the windows
    Eigen::Ref<const Eigen::VectorXd> energies() const { return d_energies.head(d_rank); }

    /// A few windows that have the same covariance, and the way back from such.
    Matrix summary() const;
    void assign(const Matrix& summary);

    // In the rest, a direction with no more energy than the loading is only partly nulled.

    /// How much of each direction a window holds, in units of that direction's energy.
    const Vector& amplitudes_in(const Complex* window, double loading);
    /// The window in the code space's basis, less what strong users put there.
    PathVector fingers(const Complex* window, double loading);
    /// The channel that best explains a signature, less what strong users put there.
    PathVector channel_of(const Vector& signature, double loading);
    /// The taps that give those fingers' inner product with these.
    void write_taps(const PathVector& fingers, double loading, Vector& taps);
    /// Adds so much of each direction to the taps.
    void add_directions(const Vector& amplitudes, Vector& taps) const;

private:
    void block(Complex* window, const Complex* fingers) const;

    const CodeSpace& d_space;
    int d_rank = 0;
    Matrix d_outside; // orthogonal columns, each with its energy
    Matrix d_inside;  // in the code space's basis
    Eigen::VectorXd d_energies;

    Matrix d_next_outside;
    Matrix d_next_inside;
    Matrix d_new_inside;
    Vector d_amplitudes;
    Vector d_cleaned;
    Matrix d_gram;
    Eigen::VectorXd d_values;
    SmallHermitianSolver d_solver;
};

/// A summary of windows that held the wanted signal, less that. The taps have a gain of 1 for it.
Matrix without_wanted(Matrix summary, const Vector& taps, const Vector& signature);

} // namespace gr::smccm
