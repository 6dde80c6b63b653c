// SPDX-License-Identifier: GPL-3.0-or-later
#include "code_space.h"

namespace gr::smccm {

CodeSpace::CodeSpace(const Code& code, int paths, double cycles_per_symbol, Complex repetition)
    : d_code(code), d_layout(code, paths), d_shifts(Matrix::Zero(window_chips(), paths))
{
    const int chips = length_of(code);
    d_unit_chips =
        Eigen::Map<const Eigen::VectorXf>(code.data(), chips).cast<double>().normalized();
    for (int path = 0; path < paths; ++path) {
        d_shifts.col(path).segment(path, chips) = d_unit_chips;
    }
    for (int row = 0; row < window_chips() && cycles_per_symbol != 0; ++row) {
        d_shifts.row(row) *= std::polar(1.0, two_pi * cycles_per_symbol * row / chips);
    }
    if (repetition != 0.0) {
        const Matrix own = d_shifts;
        d_shifts.bottomRows(paths - 1) += repetition * own.topRows(paths - 1);
        d_shifts.topRows(paths - 1) += std::conj(repetition) * own.bottomRows(paths - 1);
    }
    d_basis = orthonormal_basis(d_shifts);
    Matrix gram(paths, paths);
    hermitian_product(d_shifts, d_shifts, gram);
    d_inverse_gram = loaded_inverse(gram, 0);
}

PathVector CodeSpace::fit(const Vector& signature) const
{
    PathVector correlations(paths());
    PathVector channel(paths());
    multiply_adjoint(d_shifts, signature.data(), correlations.data());
    multiply(d_inverse_gram, correlations.data(), channel.data());
    return channel;
}

Matrix with_neighbours_ends(const Vector& signature, int overhang_chips)
{
    Matrix parts = Matrix::Zero(signature.size(), 3);
    parts.col(0) = signature;
    parts.col(1).head(overhang_chips) = signature.tail(overhang_chips);
    parts.col(2).tail(overhang_chips) = signature.head(overhang_chips);
    return parts;
}

} // namespace gr::smccm
