// SPDX-License-Identifier: GPL-3.0-or-later
#include "code_space.h"

namespace gr::smccm {

CodeSpace::CodeSpace(const Code& code, int paths)
    : d_code(code), d_layout(code, paths), d_shifts(Matrix::Zero(window_chips(), paths))
{
    const int chips = length_of(code);
    d_unit_chips =
        Eigen::Map<const Eigen::VectorXf>(code.data(), chips).cast<double>().normalized();
    for (int path = 0; path < paths; ++path) {
        d_shifts.col(path).segment(path, chips) = d_unit_chips;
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

} // namespace gr::smccm
