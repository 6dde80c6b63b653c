// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/code_space.h"

namespace gr::smccm {

/// P, the inverse of a weighted sum R of outer products, by the matrix inversion lemma.
class InverseCovariance
{
public:
    explicit InverseCovariance(int size);

    void reset(const Matrix& inverse, double scale);
    void reset_to_identity();

    /// Prepares to add a window and returns r^H P r. One chip of the window, in turn, gains a
    /// dither 60 dB below a user of amplitude 1, or forgetting would blow P up along directions
    /// that a clean, constant or silent input never visits.
    double project(Vector& window);

    /// P r, from the last project().
    const Vector& direction() const { return d_direction; }

    /// R += weight r r^H. Returns c, where P has changed by -c direction() direction()^H.
    double add(double weight);

    /// The same, but the next project() does the work along with its own, on half of P. That is for
    /// a rule which seldom wants P for anything else.
    double add_later(double weight);

    /// R *= factor
    void forget(double factor) { d_scale /= factor; }

    /// product = P C, for a space with no carrier in it.
    void multiply(const CodeSpace& space, Matrix& product);
    void multiply(const Vector& right, Vector& product)
    {
        smccm::multiply(unscaled(), right.data(), product.data(), d_scale);
    }
    double trace() { return d_scale * unscaled().trace().real(); }

    /// P, up to a positive factor.
    const Matrix& unscaled();

private:
    void restore_symmetry();

    Matrix d_unscaled;
    double d_scale = 1; // so that forgetting costs one division
    Vector d_direction;
    double d_quadratic_form = 0;
    double d_dither;
    int d_dither_chip = 0;
    int d_additions = 0;
    Vector d_owed_direction;
    double d_owed_weight = 0;
    bool d_is_half = false; // only the tiles of the lower triangle are up to date
};

} // namespace gr::smccm
