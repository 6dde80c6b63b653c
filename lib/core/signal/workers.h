// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::smccm {

/// Threads that share numbered tasks with their caller. Each prefers the same numbers every time,
/// whose data are then in its own cache.
class Workers
{
public:
    /// The caller is one of the threads. The others start when first needed.
    Workers(int threads, int most_tasks);
    Workers(const Workers&) = delete;
    Workers& operator=(const Workers&) = delete;
    ~Workers();

    /// How many cores this process may use.
    static int cores();

    /// Returns when all are done, and then throws what any of them threw. A task may call this only
    /// if it, or what it asks for, is the only one.
    template <typename Task>
    void run(int tasks, const Task& task)
    {
        if (tasks == 1 || d_wanted_threads == 1) {
            for (int number = 0; number < tasks; ++number) {
                task(number);
            }
        } else {
            share(tasks, &task, [](const void* erased, int number) {
                (*static_cast<const Task*>(erased))(number);
            });
        }
    }

private:
    using Call = void (*)(const void* task, int number);
    struct alignas(64) Slot
    {
        std::atomic<bool> is_open = false;
    };

    void share(int tasks, const void* task, Call call);
    void serve(int thread);
    void take_tasks(int thread);
    template <typename Condition>
    void wait_until(const Condition& holds);
    void wake();

    int d_wanted_threads;
    std::vector<std::thread> d_threads;
    std::vector<Slot> d_slots;

    // Whoever closes a slot may read these.
    const void* d_task = nullptr;
    Call d_call = nullptr;

    std::atomic<int> d_tasks = 0;
    std::atomic<std::uint64_t> d_offers = 0;
    std::atomic<int> d_unfinished = 0;
    std::atomic<int> d_sleepers = 0;
    std::atomic<bool> d_stopping = false;
    std::condition_variable d_woken;
    std::mutex d_mutex; // for that, and for the error
    std::exception_ptr d_error;
};

} // namespace gr::smccm
