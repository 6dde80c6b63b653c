// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <mutex>
#include <utility>

/// How a block shares its core between the scheduler's thread and its user's. Whoever works on the
/// core or changes it holds a FairMutex, and leaves what getters need in a Snapshot. So a change
/// waits for at most one call of work(), and a getter for none.
namespace gr::smccm {

/// A busy block would win an ordinary mutex back at once, and keep a setter out for seconds.
class FairMutex
{
public:
    void lock()
    {
        const std::lock_guard next_in_line(d_turnstile);
        d_mutex.lock();
    }
    void unlock() { d_mutex.unlock(); }

private:
    std::mutex d_turnstile;
    std::mutex d_mutex;
};

/// A value that any thread may read. Its lock is held only for a copy.
template <typename Value>
class Snapshot
{
public:
    explicit Snapshot(Value value = {}) : d_value(std::move(value)) {}

    Value get() const
    {
        const std::lock_guard guard(d_mutex);
        return d_value;
    }

    void set(Value value)
    {
        const std::lock_guard guard(d_mutex);
        std::swap(d_value, value);
    }

private:
    mutable std::mutex d_mutex;
    Value d_value;
};

} // namespace gr::smccm
