// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/acquire/symbol_fit.h"
#include "core/signal/whitener.h"
#include "verifier.h"

namespace gr::smccm {

/// Least squares on the windows, helped by a RAKE where they are too few to show the signature. No
/// output has seen its own target, or enough taps would make clean symbols out of noise.
class Refiner
{
public:
    Refiner(const Whitener& whitener, const Samples& rake);

    Samples outputs_for(const Samples& targets) const;

private:
    Whitener::Regression d_regression;
    Samples d_spare; // what the RAKE hears and the regression cannot
};

/// The symbols of a candidate in which its user is on, and their outputs at about unit size.
class Stretch
{
public:
    /// It keeps the references, and lies within one of the candidate's vacancies.
    Stretch(const Plan& plan, const Candidate& candidate, Samples first_outputs);

    /// Rounds on the modulus, and then on decisions. False if the outputs stay like noise.
    bool refine(const Refiner& refiner);

    /// Those of its symbols that are not erased
    float heard_symbols() const
    {
        return d_candidate.heard.segment(symbols.first, symbols.size()).sum();
    }

    Range symbols;
    Samples outputs;      ///< of all windows
    Samples targets;      ///< the same
    Eigen::ArrayXf sizes; ///< within the stretch
    float power = 0;      ///< of the outputs there, as they were given
    float dispersion = 1; ///< 1 if there is no stretch
    CarrierFit carrier;
    float error_power = 1;

private:
    void take(Samples given);
    void decide();

    const Plan& d_plan;
    const Candidate& d_candidate;
};

} // namespace gr::smccm
