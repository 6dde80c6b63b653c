// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/algebra.h"
#include "core/signal/constellation.h"

/// Fitting a constellation and a carrier to a block of filter outputs.
namespace gr::smccm {

/// Output i is turned by phase_rad + i * rotation_rad.
struct CarrierFit
{
    double phase_rad = 0;
    double rotation_rad = 0;
};

Vector unit_modulus(const Vector& outputs);

/// From the peak of the spectrum of the outputs raised to the constellation's order. The rotation
/// is found only up to a multiple of the constellation's step.
CarrierFit find_carrier(const Vector& outputs, const Constellation& constellation);

/// The nearest symbols, with the carrier on them. Also improves the carrier fit.
Vector decide(const Vector& outputs, const Constellation& constellation, CarrierFit& carrier);

} // namespace gr::smccm
