// SPDX-License-Identifier: GPL-3.0-or-later
#include "workers.h"

#include "core/signal/denormals.h"

#include <sched.h>

#include <utility>

namespace gr::smccm {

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
    {
        const std::lock_guard guard(d_mutex);
        d_stopping = true;
    }
    d_offered.notify_all();
    for (std::thread& thread : d_threads) {
        thread.join();
    }
}

void Workers::run(int tasks, const std::function<void(int)>& task)
{
    std::unique_lock lock(d_mutex);
    d_task = &task;
    d_tasks = d_unfinished = tasks;
    d_next = 0;
    for (int helper = 0; helper < std::min(tasks, d_wanted_threads) - 1; ++helper) {
        if (helper == static_cast<int>(d_threads.size())) {
            d_threads.emplace_back([this] { serve(); });
        }
        d_offered.notify_one();
    }
    take_tasks(lock);
    d_finished.wait(lock, [this] { return d_unfinished == 0; });
    if (d_error) {
        std::rethrow_exception(std::exchange(d_error, nullptr));
    }
}

void Workers::serve()
{
    const FlushDenormals flush; // as the caller does, or results would depend on the thread
    std::unique_lock lock(d_mutex);
    while (!d_stopping) {
        take_tasks(lock);
        d_offered.wait(lock, [this] { return d_stopping || d_next < d_tasks; });
    }
}

void Workers::take_tasks(std::unique_lock<std::mutex>& lock)
{
    while (d_next < d_tasks) {
        const int index = d_next++;
        std::exception_ptr error;
        lock.unlock();
        try {
            (*d_task)(index);
        } catch (...) {
            error = std::current_exception();
        }
        lock.lock();
        d_error = error ? error : d_error;
        if (--d_unfinished == 0) {
            d_finished.notify_one();
        }
    }
}

} // namespace gr::smccm
