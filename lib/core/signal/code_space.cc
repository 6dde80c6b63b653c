// SPDX-License-Identifier: GPL-3.0-or-later
#include "code_space.h"

namespace gr::smccm {

CodeSpace::CodeSpace(const Code& code, const WindowLayout& layout)
    : d_code(code), d_layout(layout), d_shifts(Matrix::Zero(window_size(), channel_size()))
{
    const int chips = length_of(code);
    d_unit_chips =
        Eigen::Map<const Eigen::VectorXf>(code.data(), chips).cast<double>().normalized();
    for (int tap = 0; tap < channel_size(); ++tap) {
        d_shifts.col(tap)(Eigen::seqN(tap, chips, layout.antennas)) = d_unit_chips;
    }
    d_basis = orthonormal_basis(d_shifts);
    Matrix gram(channel_size(), channel_size());
    hermitian_product(d_shifts, d_shifts, gram);
    d_inverse_gram = loaded_inverse(gram, 0);
}

PathVector CodeSpace::fit(const Vector& signature) const
{
    PathVector correlations(channel_size());
    PathVector channel(channel_size());
    multiply_adjoint(d_shifts, signature.data(), correlations.data());
    multiply(d_inverse_gram, correlations.data(), channel.data());
    return channel;
}

} // namespace gr::smccm
