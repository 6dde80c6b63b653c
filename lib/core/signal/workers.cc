// SPDX-License-Identifier: GPL-3.0-or-later
#include "workers.h"

#include "denormals.h"

#include <sched.h>

#include <algorithm>
#include <chrono>
#include <utility>

namespace gr::smccm {

namespace {

/// Waking a thread takes tens of microseconds, and a round of cancellation no longer. So one that
/// waits stays awake this long first.
constexpr std::chrono::microseconds awake_time{100};

} // namespace

Workers::Workers(int threads, int most_tasks) : d_wanted_threads(threads), d_slots(most_tasks) {}

int Workers::cores()
{
#ifdef __linux__
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof(allowed), &allowed) == 0) {
        return CPU_COUNT(&allowed);
    }
#endif
    return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

Workers::~Workers()
{
    d_stopping = true;
    wake();
    for (std::thread& thread : d_threads) {
        thread.join();
    }
}

template <typename Condition>
void Workers::wait_until(const Condition& holds)
{
    const auto bedtime = std::chrono::steady_clock::now() + awake_time;
    while (!holds() && std::chrono::steady_clock::now() < bedtime) {
        std::this_thread::yield();
    }
    if (!holds()) {
        std::unique_lock lock(d_mutex);
        ++d_sleepers;
        d_woken.wait(lock, holds);
        --d_sleepers;
    }
}

void Workers::wake()
{
    if (d_sleepers > 0) {
        const std::lock_guard guard(d_mutex);
        d_woken.notify_all();
    }
}

void Workers::share(int tasks, const void* task, Call call)
{
    for (int thread = static_cast<int>(d_threads.size()) + 1;
         thread < std::min(tasks, d_wanted_threads); ++thread) {
        d_threads.emplace_back([this, thread] { serve(thread); });
    }
    d_task = task;
    d_call = call;
    d_tasks = d_unfinished = tasks;
    for (int number = 0; number < tasks; ++number) {
        d_slots.at(number).is_open = true;
    }
    ++d_offers;
    wake();
    take_tasks(0);
    wait_until([this] { return d_unfinished == 0; });
    if (d_error) {
        std::rethrow_exception(std::exchange(d_error, nullptr));
    }
}

void Workers::serve(int thread)
{
    const FlushDenormals flush; // as the caller does, or results would depend on the thread
    while (!d_stopping) {
        const std::uint64_t offers = d_offers;
        take_tasks(thread);
        wait_until([&] { return d_stopping || d_offers != offers; });
    }
}

/// From its own share on, and then whatever others have not begun.
void Workers::take_tasks(int thread)
{
    const int tasks = d_tasks;
    const int first = thread * tasks / std::clamp(tasks, 1, d_wanted_threads);
    for (int step = 0; step < tasks; ++step) {
        const int number = (first + step) % tasks;
        if (!d_slots[number].is_open || !d_slots[number].is_open.exchange(false)) {
            continue;
        }
        try {
            d_call(d_task, number);
        } catch (...) {
            const std::lock_guard guard(d_mutex);
            d_error = std::current_exception();
        }
        if (--d_unfinished == 0 && thread > 0) {
            wake();
        }
    }
}

} // namespace gr::smccm
