// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "record.h"
#include "residual.h"

namespace gr::smccm {

/// Joins a record to the samples, one segment at a time: from the residual to outputs and to a
/// measured channel, and from decisions back to the residual. What the record says is subtracted
/// always is.
class Demodulator final : public Overlay
{
public:
    /// It keeps the references. Symbol 0 has its delay 0 at `origin_sample`.
    Demodulator(const Plan& plan, Residual& residual, Record& record, std::int64_t origin_sample);

    Residual& residual() const { return *d_residual; }
    /// To a copy of that. It keeps the reference.
    void move_to(Residual& residual) { d_residual = &residual; }

    std::int64_t sample_of(std::int64_t index) const
    {
        return d_origin_sample + index * d_period_samples;
    }
    int period_samples() const { return d_period_samples; }
    /// The first of these symbols' windows; the others follow a period apart.
    const Sample* windows_of(const Fingers& fingers, const Range& symbols) const;

    /// Sets the outputs.
    void filter(std::int64_t number);
    /// Sets their noise, and subtracts what each symbol is likely to be.
    void subtract(std::int64_t number);
    /// Subtracts these amplitudes for some of one segment's symbols, in place of those before.
    using Amplitudes = PerSymbol<Sample>;
    void subtract(const Range& symbols, const Amplitudes& amplitudes);
    /// Puts back what is subtracted for these symbols.
    void restore(const Range& symbols);
    /// Sets the shape that this segment alone shows.
    void measure(std::int64_t number);

    /// These change the waveform, and the residual with it.
    void set_shape(std::int64_t number, const Samples& taps);
    void copy_shape(std::int64_t from, std::int64_t number); ///< between the same fingers
    void set_fingers(std::int64_t number, const std::shared_ptr<const Fingers>& fingers);

    /// The meter of changes to the residual there, and the energy of its noise.
    double changes_in(std::int64_t number) const;
    double noise_energy_in(std::int64_t number) const
    {
        return 1.0 * d_record[number].noise_sum * d_plan.period_chips * d_plan.antennas;
    }

    /// The energy of all changes to the symbols. Only differences of it mean anything.
    double revised_energy() const { return d_revised_energy; }

    /// Adds back what is subtracted.
    void add_to(std::int64_t first, std::int64_t count, Sample* samples) const override;

private:
    bool is_negligible(std::int64_t number, const Samples& taps) const;
    void write_waveform(Record::Segment& segment);
    void write_filter(Record::Segment& segment);
    void write_slope(const Record::Segment& segment, Samples& taps) const;
    Amplitudes subtracted_in(const Range& symbols, float sign) const;
    void subtract_waveform(const Range& symbols,
                           const Amplitudes& amplitudes,
                           const Samples& waveform,
                           float energy);
    void subtract_slopes(const Range& symbols, Amplitudes amplitudes);
    void subtract_slopes(std::int64_t number, float sign);
    void subtract_all(std::int64_t number, float sign, const Samples& waveform, float energy);

    const Plan& d_plan;
    Residual* d_residual;
    Record& d_record;
    DecisionRule d_rule;
    std::int64_t d_origin_sample;
    int d_period_samples;
    int d_stride; // from one window to the next
    double d_revised_energy = 0;
    Samples d_window;
    Samples d_taps;
    Samples d_slope;
};

} // namespace gr::smccm
