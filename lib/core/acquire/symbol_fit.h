// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/algebra.h"
#include "core/signal/constellation.h"

/// Fitting a constellation and a carrier to a block of filter outputs of about unit size.
namespace gr::smccm {

Vector unit_modulus(const Vector& outputs);

/// The carrier's phase on each output. It is a straight line, unless a curve through each output's
/// neighbours fits far better, as under a Doppler ramp or phase noise. The frequency is found only
/// up to a multiple of the constellation's step.
class CarrierFit
{
public:
    CarrierFit() = default;
    CarrierFit(const Vector& outputs, const Constellation& constellation);

    /// Improves the fit, and gives the nearest symbols with the carrier on them.
    Vector decide(const Vector& outputs);

    /// Whether the outputs are so much worse in phase than in modulus that another fit could win.
    bool may_improve(const Vector& outputs) const;

    /// Also a little beyond either end.
    double phase_rad(int index) const;
    double rotation_rad(int index) const;
    double mean_rotation_rad() const;

    /// The neighbours on each side that the curve uses; 0 for a line.
    int half_width() const { return d_half_width; }

private:
    void fit_line(const Vector& outputs);
    void try_curve(const Vector& outputs);
    void smooth(const Eigen::VectorXd& measured_rad);
    template <typename Visitor>
    void for_each_phasor(int count, const Visitor& visit) const;
    double error_power(const Vector& outputs) const;

    Constellation d_constellation{Modulation::qpsk};
    double d_phase_rad = 0; // the line
    double d_rotation_rad = 0;
    Eigen::VectorXd d_curve_rad;
    int d_half_width = 0;
};

} // namespace gr::smccm
