// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/sample_store.h"
#include "core/track/plan.h"

namespace gr::smccm {

/// One span of the stream to search.
struct Dwell
{
    double first_chip = 0;
    int symbols = 0;

    bool operator==(const Dwell& other) const
    {
        return first_chip == other.first_chip && symbols == other.symbols;
    }
};

/// The strength of each cell of one dwell. It is above 1 where chance is unlikely to be the cause.
struct SearchMap
{
    Eigen::MatrixXf strengths; ///< by a symbol's start, over one period, and by carrier offset
    double first_chip = 0;
    double step_chips = 0;
    double carrier_step_cycles = 0; ///< the middle column has no offset
    /// How much later each strong cell's symbols come, from one to the next. Its row is then that
    /// of the dwell's middle. It is empty if clocks were not searched.
    Eigen::MatrixXf slides_chips;

    double chip_of(Eigen::Index row) const
    {
        return first_chip + static_cast<double>(row) * step_chips;
    }
    double cycles_of(Eigen::Index column) const
    {
        return (static_cast<double>(column) - static_cast<double>(strengths.cols() - 1) / 2) *
               carrier_step_cycles;
    }
    double slide_of(Eigen::Index row, Eigen::Index column) const
    {
        return slides_chips.size() > 0 ? slides_chips(row, column) : 0;
    }
    float best() const { return strengths.size() > 0 ? strengths.maxCoeff() : 0; }
};

/// The part of a dwell's work that is the same for all codes of one length.
struct Measurement
{
    Block values;        ///< empty for silence
    int strong_rank = 0; ///< the dimensions that strong users fill, where those are counted
};

/// Scans code phase and carrier offset for one code.
class Detector
{
public:
    Detector() = default;
    Detector(const Detector&) = delete;
    Detector& operator=(const Detector&) = delete;
    virtual ~Detector() = default;

    /// Reads up to a code period beyond the dwell.
    virtual Measurement measure(const StoreView& view, const Dwell& dwell) const = 0;
    virtual SearchMap scan(const Measurement& measured, const Dwell& dwell) const = 0;

    /// As WorkBudget counts.
    virtual double measure_ns(const Dwell& dwell) const = 0;
    virtual double scan_ns(const Dwell& dwell) const = 0;
};

/// By the Capon (MVDR) spectrum, which stronger users do not mask. Both keep the reference.
std::unique_ptr<Detector> make_capon_detector(const Plan& plan);
/// By FFT correlation, for long codes, with the strong users' few dimensions levelled.
std::unique_ptr<Detector> make_correlator_detector(const Plan& plan);

/// At most this chance that noise passes a dwell's threshold. The search gives half the nats that
/// `false_alarm` asks for, and the lock test the rest.
inline double chance_of_noise(const ReceiverSettings& settings)
{
    return std::sqrt(settings.false_alarm);
}

/// How many offsets on each side of zero, `step` apart, cover the search range.
inline int carrier_steps(const ReceiverSettings& settings, double step)
{
    return static_cast<int>(std::ceil(settings.max_offset_cycles_per_symbol / step - 0.5));
}

} // namespace gr::smccm
