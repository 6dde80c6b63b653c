// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_fit.h"
#include "detection.h"

namespace gr::smccm {
namespace {

class RakeFit final : public BlockFit
{
public:
    /// The first filter is the strongest combination of the fingers.
    explicit RakeFit(const StartBlock& block) : BlockFit(block)
    {
        const CodeSpace& space = block.space;
        Matrix fingers(space.paths(), count());
        for (int i = 0; i < count(); ++i) {
            multiply_adjoint(space.basis(), block.windows.col(i).data(), fingers.col(i).data());
        }
        const EigenPairs pairs = eigen_pairs(covariance_of(fingers));
        const Vector signature = product(space.basis(), pairs.vectors.col(space.paths() - 1));
        d_initial = {signature, signature, pairs.values[space.paths() - 1]};
    }

    double strength() const
    {
        return d_initial.signal_power * count() / block().chip_power /
               noise_eigenvalue_limit(count(), block().space.paths(), block().false_alarm);
    }

    bool detected() const override { return strength() > 1; }

    /// The strongest combination is already the best, so one round only sets its gain.
    Start from_modulus() const override { return refine(d_initial.taps, 1); }

private:
    const InitialFilter& initial_filter() const override { return d_initial; }
    Matrix inverse_covariance() const override { return {}; }

    /// The matched filter, at its best gain.
    Vector solve(const Vector& cross_correlation) const override
    {
        const Matrix& basis = block().space.basis();
        const Vector taps = product(basis, adjoint_product(basis, cross_correlation));
        return taps *
               (dot(taps, cross_correlation).real() * count() / outputs_of(taps).squaredNorm());
    }

    /// A few fingers cannot fit the noise.
    Vector held_out(Vector outputs, const Vector& /*targets*/) const override { return outputs; }

    Identity check_identity(const SignatureFit& fit,
                            const Start& /*start*/,
                            double /*signal_power*/) const override
    {
        return check_correlator_identity(fit, count(), block().chip_power);
    }

    InitialFilter d_initial;
};

} // namespace

double rake_strength(const StartBlock& block)
{
    return RakeFit(block).strength();
}

std::unique_ptr<BlockFit> make_rake_fit(const StartBlock& block)
{
    return std::make_unique<RakeFit>(block);
}

} // namespace gr::smccm
