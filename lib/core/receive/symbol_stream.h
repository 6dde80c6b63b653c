// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "causal_filter.h"
#include "core/signal/front_end.h"
#include "lock_log.h"
#include "track_meter.h"

namespace gr::smccm {

/// What one code puts out: its tracks' symbols one after another, with an event at each lock and
/// unlock. With known timing it fills the time between them too.
class SymbolStream
{
public:
    /// It keeps the references.
    SymbolStream(const Plan& plan, const FrontEnd& front_end);

    /// Puts out symbols that a track has released.
    void put_out(const Track& track, const Range& symbols);
    /// That track has ended, after its last symbol unless the time is known better.
    void unlock(std::optional<double> chip);
    /// No track will have a symbol that begins before this.
    void fill_until(double chip);

    void configure();
    void set_frozen(bool frozen);

    ReceiverStatus status() const;
    ReceiverOutput& output() { return d_output; }

private:
    void begin(const Track& track, std::int64_t index);
    double time_of(double peak_chip) const;
    Sample causal_symbol(const Track& track, std::int64_t index);
    CausalFilter& causal();
    void append(Sample symbol, double chip, bool locked, double error_power);
    void report(bool locked, double error_power, double chip);

    const Plan& d_plan;
    const ReceiverSettings& d_settings;
    const FrontEnd& d_front_end;
    const bool d_runs_alone;
    const bool d_fills; // a symbol is due every period, locked or not

    LockLog d_log;
    TrackMeter d_meter;
    UpdateMeter d_updates;
    ReceiverOutput d_output;
    bool d_has_track = false;
    double d_next_chip; // where the next symbol should begin

    std::optional<CausalFilter> d_causal;
    bool d_is_frozen = false;
    std::optional<double>
        d_causal_offset_chips; // of its window from a track's centre, once it runs on one
    double d_window_chip = 0;  // where its next window opens
};

} // namespace gr::smccm
