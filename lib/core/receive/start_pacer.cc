// SPDX-License-Identifier: GPL-3.0-or-later
#include "start_pacer.h"

namespace gr::smccm {
namespace {

/// Starts and checks may cost so many times what the updates do, and listening as much again.
constexpr double work_ratio = 2;
/// Either can be saved up for so many times.
constexpr int reserve_jobs = 12;

/// Of a start's price
constexpr double check_share = 0.25;

/// The first batch after a change may hold too little of what followed it.
constexpr int free_starts = 2;

/// A strength varies by about a tenth from batch to batch. That of a failed start fades, so that a
/// user on the edge of a lock is tried now and then.
constexpr double stronger_ratio = 1.2;
constexpr double strength_memory = 0.97;

} // namespace

StartPacer::StartPacer(const CodeStrategy& strategy, int start_symbols)
    : d_update_ns(strategy.update_ns),
      d_start_ns(strategy.start_price_ns(start_symbols)),
      d_listening_ns(strategy.listening_share * d_start_ns)
{
    earn(0);
    forget_failures();
}

void StartPacer::earn(double updates)
{
    d_starts.earn(work_ratio * updates * d_update_ns, reserve_jobs * d_start_ns);
    d_listening.earn(work_ratio * updates * d_update_ns, reserve_jobs * d_listening_ns);
}

void StartPacer::forget_failures()
{
    d_free_starts = free_starts;
    d_strength_to_beat = 1;
}

/// It is charged a whole start more, which keeps it rare.
bool StartPacer::allows_routine_check()
{
    return d_starts.is_full() && d_starts.pays(d_start_ns);
}

bool StartPacer::allows_check()
{
    return d_starts.pays(check_share * d_start_ns);
}

bool StartPacer::allows_start(const BlindStarter& starter, const Matrix& windows)
{
    if (!d_starts.has_credit()) {
        return false;
    }
    if (d_free_starts > 0) {
        --d_free_starts;
        return d_starts.pays(d_start_ns);
    }
    if (!d_listening.pays(d_listening_ns)) {
        return false;
    }
    const double strength = starter.strength(windows);
    if (!(strength > d_strength_to_beat)) {
        d_strength_to_beat = std::max(1.0, strength_memory * d_strength_to_beat);
        return false;
    }
    d_strength_to_beat = stronger_ratio * strength;
    return d_starts.pays(d_start_ns);
}

} // namespace gr::smccm
