// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::smccm {

/// Threads that share numbered tasks with their caller, and sleep in between.
class Workers
{
public:
    /// The caller is one of them. The others start when first needed.
    explicit Workers(int threads) : d_wanted_threads(threads) {}
    Workers(const Workers&) = delete;
    Workers& operator=(const Workers&) = delete;
    ~Workers();

    /// How many cores this process may use.
    static int cores();

    /// Returns when all are done, and then throws what any of them threw.
    void run(int tasks, const std::function<void(int)>& task);

private:
    void serve();
    void take_tasks(std::unique_lock<std::mutex>& lock);

    int d_wanted_threads;
    std::vector<std::thread> d_threads;
    std::mutex d_mutex; // guards all below
    std::condition_variable d_offered;
    std::condition_variable d_finished;
    const std::function<void(int)>* d_task = nullptr;
    int d_tasks = 0;
    int d_next = 0;
    int d_unfinished = 0;
    std::exception_ptr d_error;
    bool d_stopping = false;
};

} // namespace gr::smccm
