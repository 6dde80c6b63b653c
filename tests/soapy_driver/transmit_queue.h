// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <chrono>
#include <complex>
#include <condition_variable>
#include <deque>
#include <fstream>
#include <mutex>
#include <thread>
#include <vector>

/// A HackRF's habits: it queues 19 buffers, sends only full ones and zeros while it has none, and
/// drops what is still queued when the stream closes.
class TransmitQueue
{
public:
    TransmitQueue(const std::string& path, double rate_hz)
        : d_air(path, std::ios::binary), d_sender([this, rate_hz] { send(rate_hz); })
    {
    }
    TransmitQueue(const TransmitQueue&) = delete;
    TransmitQueue& operator=(const TransmitQueue&) = delete;

    ~TransmitQueue()
    {
        {
            const std::lock_guard guard(d_mutex);
            d_closed = true;
        }
        d_changed.notify_all();
        d_sender.join();
    }

    void push(const std::vector<std::complex<float>>& samples)
    {
        std::unique_lock lock(d_mutex);
        d_changed.wait(lock,
                       [&] { return d_queue.size() + samples.size() <= 19 * buffer_samples; });
        d_queue.insert(d_queue.end(), samples.begin(), samples.end());
        d_changed.notify_all();
    }

private:
    static constexpr std::size_t buffer_samples = 1 << 17;

    void send(double rate_hz)
    {
        const std::chrono::duration<double> interval(buffer_samples / rate_hz);
        std::unique_lock lock(d_mutex);
        d_changed.wait(lock, [&] { return d_closed || d_queue.size() >= buffer_samples; });
        while (!d_changed.wait_for(lock, interval, [&] { return d_closed; })) {
            std::vector<std::complex<float>> buffer(buffer_samples);
            if (d_queue.size() >= buffer_samples) {
                std::copy_n(d_queue.begin(), buffer_samples, buffer.begin());
                d_queue.erase(d_queue.begin(), d_queue.begin() + buffer_samples);
                d_changed.notify_all();
            }
            d_air.write(reinterpret_cast<const char*>(buffer.data()),
                        buffer_samples * sizeof(buffer[0]));
            d_air.flush();
        }
    }

    std::ofstream d_air;
    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::deque<std::complex<float>> d_queue;
    bool d_closed = false;
    std::thread d_sender; // last, as it uses the rest
};
