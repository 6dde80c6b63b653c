// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_fit.h"
#include "core/signal/strong_subspace.h"
#include "core/signal/strong_users.h"
#include "detection.h"

namespace gr::smccm {
namespace {

/// A longer block is taken in parts, since the work on each grows with the cube of its windows.
constexpr int part_windows = 128;

/// Part of the wanted signal may lie outside the code space, and would null the rest. Loading with
/// this share of the signal's power prevents it. That power is not known, so the loading starts
/// from a RAKE's and the two fall together.
constexpr double own_loading_share = 0.3;
constexpr int balancing_rounds = 6;

/// Of the chip power: the least noise that is believed.
constexpr double least_noise_level = 1e-9;

/// A RAKE whose fingers are rid of the strong users. With none of those it is a plain one.
class ReducedRankFit final : public BlockFit
{
public:
    explicit ReducedRankFit(const StartBlock& block)
        : BlockFit(block),
          d_users(block.space, part_windows),
          d_fingers(block.space.channel_size(), count())
    {
        for (int first = 0; first < count(); first += part_windows) {
            d_users.absorb(block.windows.middleCols(first, std::min(part_windows, count() - first)),
                           1);
        }
        for (int i = 0; i < count(); ++i) {
            multiply_adjoint(block.space.basis(), block.windows.col(i).data(),
                             d_fingers.col(i).data());
        }
        d_outside_energy =
            block.chip_power * static_cast<double>(block.windows.size()) - d_fingers.squaredNorm();

        EigenPairs pairs = eigen_pairs(covariance_of(d_fingers));
        const int strongest = block.space.channel_size() - 1;
        Matrix cleaned = d_fingers;
        for (int round = 0; round < balancing_rounds && d_users.rank() > 0; ++round) {
            d_loading = own_loading_share * count() * pairs.values[strongest];
            for (int i = 0; i < count(); ++i) {
                cleaned.col(i) = d_users.fingers(block.windows.col(i).data(), d_loading);
            }
            pairs = eigen_pairs(covariance_of(cleaned));
        }
        d_initial = {product(block.space.basis(), pairs.vectors.col(strongest)),
                     taps_for(pairs.vectors.col(strongest)), pairs.values[strongest]};
    }

    double strength() const
    {
        const CodeSpace& space = block().space;
        const Eigen::ArrayXd energies = d_users.energies();
        const double left_energy =
            d_outside_energy -
            (energies * (1 - (d_loading / (energies + d_loading)).square())).sum();
        const double noise_power =
            std::max(left_energy / count() / (space.window_size() - space.channel_size()),
                     least_noise_level * block().chip_power);
        return d_initial.signal_power * count() / noise_power /
               noise_eigenvalue_limit(count(), space.channel_size(), block().false_alarm);
    }

    bool detected() const override { return strength() > 1; }
    bool lacks_windows() const override { return is_crowded(d_users.rank(), count()); }

    /// With nobody to null the first filter is already the best, and one round only sets its gain.
    Start from_modulus() const override
    {
        return refine(d_initial.taps, d_users.rank() > 0 ? modulus_rounds() : 1);
    }

private:
    const InitialFilter& initial_filter() const override { return d_initial; }

    void describe_interference(WindowStatistics& statistics) const override
    {
        statistics.strong_users = d_users.summary();
    }

    Vector taps_for(const PathVector& fingers) const
    {
        Vector taps(block().space.window_size());
        d_users.write_taps(fingers, d_loading, taps);
        return taps;
    }

    /// Least squares in the span of the strong users and the matched filter.
    Vector solve(const Vector& cross_correlation) const override
    {
        const PathVector fingers = d_users.fingers(cross_correlation.data(), d_loading);
        Vector taps = taps_for(fingers);
        const Vector matched = adjoint_product(d_fingers, fingers).conjugate();
        taps *= fingers.squaredNorm() * count() / dot(matched, outputs_of(taps)).real();
        const Vector& amplitudes = d_users.amplitudes_in(cross_correlation.data(), d_loading);
        d_users.add_directions(
            amplitudes.head(d_users.rank()).array() * (count() / d_users.energies().array()), taps);
        return taps;
    }

    /// A few fingers cannot fit the noise, but the nulls can.
    double leverage_of(int window) const override
    {
        const Vector& amplitudes =
            d_users.amplitudes_in(block().windows.col(window).data(), d_loading);
        const Eigen::ArrayXd energies = d_users.energies();
        return (amplitudes.head(d_users.rank()).array().abs2() * (1 + d_loading / energies)).sum();
    }

    void fit_channel(const WindowStatistics& statistics, SignatureFit& fit) const override
    {
        fit.channel = d_users.channel_of(statistics.cross_correlation, d_loading);
    }

    /// With the users weighed down who are stronger than the one found, its signature must have
    /// little more outside the code space than any symbols would gather there by chance.
    Identity check_identity(const SignatureFit& /*fit*/,
                            const Start& start,
                            double signal_power) const override
    {
        const Vector& signature = start.statistics.cross_correlation;
        const double loading = count() * signal_power;
        const Eigen::ArrayXd energies = d_users.energies();
        const double inside = d_users.fingers(signature.data(), loading).squaredNorm();
        const double outside =
            signature.squaredNorm() -
            adjoint_product(block().space.basis(), signature).squaredNorm() -
            (d_users.amplitudes_in(signature.data(), loading).head(d_users.rank()).array().abs2() *
             (energies + loading))
                .sum();
        const double by_chance =
            (d_outside_energy - (energies.square() / (energies + loading)).sum()) / count() /
            count();
        return check_mismatch(block().space, (outside - by_chance) / (outside + inside));
    }

    mutable StrongUsers d_users; // only its scratch space changes
    Matrix d_fingers;            // of each window
    double d_outside_energy = 0;
    double d_loading = 0;
    InitialFilter d_initial;
};

} // namespace

double reduced_rank_strength(const StartBlock& block)
{
    return ReducedRankFit(block).strength();
}

std::unique_ptr<BlockFit> make_reduced_rank_fit(const StartBlock& block)
{
    return std::make_unique<ReducedRankFit>(block);
}

} // namespace gr::smccm
