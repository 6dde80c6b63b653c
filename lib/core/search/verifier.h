// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/sample_store.h"
#include "core/track/plan.h"
#include "core/track/seed.h"

namespace gr::smccm {

/// A place in time and frequency where the wanted user may be.
struct Candidate
{
    double first_chip; ///< of the first symbol to examine
    double cycles_per_symbol;
    double slide_chips; ///< by which each symbol is longer than a period
    int symbols;
    Eigen::ArrayXf heard;         ///< for each: 0 if it is erased, and otherwise 1
    std::vector<Range> vacancies; ///< of those, the ones that may be the user's
};

/// What a candidate turned out to hold.
struct Finding
{
    std::optional<Seed> seed;
    Samples taps; ///< of that, as the lock test has them

    // To tell the user why there was no lock
    std::vector<Sample> symbols; ///< empty if there were none
    double first_chip = 0;
    double error_power = 1;
    double snr_share = 0;  ///< of what a lock needs
    double plain_nats = 0; ///< as CodeEvidence has them
    bool matches_code = false;
    bool is_refused = false; ///< by the lock test, which poor symbols do not get to
    bool is_loud = false;    ///< something stood out of the noise
    bool is_early = false;   ///< what was loudest began near the end
    std::int64_t loud_from = 0;

    /// Symbols of the wanted code come before cleaner ones of another.
    bool is_better_than(const Finding& other) const
    {
        return std::pair(!matches_code, error_power) <
               std::pair(!other.matches_code, other.error_power);
    }
};

/// The blind start of a track. A minimum-variance filter gives first outputs, constant-modulus
/// rounds improve them where the user is on, and the lock test asks whose they are.
Finding verify(const StoreView& view, const Plan& plan, const Candidate& candidate);

/// As WorkBudget counts.
double verify_ns(const Plan& plan, int symbols);

} // namespace gr::smccm
