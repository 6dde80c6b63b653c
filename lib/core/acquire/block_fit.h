// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/constellation.h"
#include "core/signal/user_estimate.h"
#include "identity_check.h"
#include "symbol_fit.h"

#include <optional>

namespace gr::smccm {

/// What a block of windows reveals about the wanted user.
struct Start : UserEstimate
{
    bool usable = false; ///< the block was neither silent nor invalid; nothing else is set if not
    Identity identity;
    bool verified = false;      ///< the symbols are the wanted user's, and clean enough to lock on
    bool lacks_windows = false; ///< for so many strong users
    CarrierFit carrier;

    /// Makes the gain and the rotation those of a later window.
    void move_to(int window)
    {
        gain = std::polar(std::abs(gain),
                          std::arg(gain) + carrier.phase_rad(0) - carrier.phase_rad(window));
        rotation_rad = carrier.rotation_rad(window);
    }
};

/// The windows of a blind start, one a column, and what is sought in them.
struct StartBlock
{
    const Matrix& windows;
    const CodeSpace& space;
    Constellation constellation;
    double chip_power;
    double false_alarm;                 ///< the chance that Gaussian noise counts as a signal
    std::optional<double> signal_power; ///< known if there is a filter already, and none is sought
};

/// Fits a filter, a carrier and symbols to one block. Short and long codes differ in how they get
/// a first filter and how they solve for a better one.
class BlockFit
{
public:
    explicit BlockFit(const StartBlock& block) : d_block(block) {}
    BlockFit(const BlockFit&) = delete;
    BlockFit& operator=(const BlockFit&) = delete;
    virtual ~BlockFit() = default;

    /// False if noise alone could explain the power in the code space.
    virtual bool detected() const = 0;
    virtual bool lacks_windows() const { return false; }

    /// The symbols of the user that the constant modulus leads to, who may be another.
    virtual Start from_modulus() const = 0;
    /// The constrained first filter, which finds no symbols but cannot go to another user.
    Start from_initial_filter() const;

    Start from_taps(const Vector& taps) const { return refine(taps, 0); }

protected:
    struct InitialFilter
    {
        Vector signature;
        Vector taps;
        double signal_power = 0; ///< the wanted user's, as this filter sees it
        double loading = 0;
    };

    static constexpr int decision_rounds = 4;

    const StartBlock& block() const { return d_block; }
    int count() const { return static_cast<int>(d_block.windows.cols()); }
    int modulus_rounds() const;
    Vector outputs_of(const Vector& taps) const;
    Vector cross_correlation(const Vector& targets) const;

    /// Constant-modulus rounds, then decision-directed ones, then the identity check.
    Start refine(Vector taps, int modulus_rounds, int decided_rounds = decision_rounds) const;

private:
    virtual const InitialFilter& initial_filter() const = 0;

    virtual void describe_interference(WindowStatistics& statistics) const = 0;
    /// The filter that best gives the targets which have this cross-correlation.
    virtual Vector solve(const Vector& cross_correlation) const = 0;
    /// The share of a window's own target that the fit puts into its output.
    virtual double leverage_of(int window) const = 0;
    virtual void fit_channel(const WindowStatistics& statistics, SignatureFit& fit) const
    {
        fit.run(statistics);
    }
    virtual Identity
    check_identity(const SignatureFit& fit, const Start& start, double signal_power) const = 0;

    void set_filter(Start& start, const PathVector& channel, const Vector& taps) const;

    StartBlock d_block;
};

/// By least squares, which nulls stronger users and needs a few windows for each tap.
std::unique_ptr<BlockFit> make_least_squares_fit(const StartBlock& block);

/// At reduced rank, for when there are far fewer windows than taps.
std::unique_ptr<BlockFit> make_reduced_rank_fit(const StartBlock& block);

/// What each of them detects the user by, over its threshold.
double minimum_variance_strength(const StartBlock& block);
double reduced_rank_strength(const StartBlock& block);

} // namespace gr::smccm
