// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/signal/algebra.h"

#include <algorithm>

namespace gr::smccm {

/// Chooses the RLS memory. If moving the taps further along their recent course would have lowered
/// the error, they lag the channel and the memory shortens. If it would have raised it, they are
/// fitting noise and the memory grows.
class MemoryControl
{
public:
    explicit MemoryControl(int window_size)
        : d_course(Vector::Zero(window_size)), d_shortest_updates(std::max(window_size, 16))
    {
    }

    void start()
    {
        d_course.setZero();
        d_updates = 6 * d_shortest_updates;
        d_forgetting = 1 - 1 / d_updates;
        d_course_power = d_error_power = 0;
    }

    /// Before a decision-directed update, with its window and error.
    void steer(const Vector& window, Complex error)
    {
        constexpr double newest_weight = 1.0 / 16;
        constexpr double learning_rate = 0.1;
        const Complex along_course = dot(d_course, window);
        d_course_power += newest_weight * (power_of(along_course) - d_course_power);
        d_error_power += newest_weight * (power_of(error) - d_error_power);
        const double agreement = times(along_course, std::conj(error)).real() /
                                 std::sqrt(d_course_power * d_error_power + 1e-60);
        d_updates = std::clamp(d_updates * (1 - learning_rate * std::clamp(agreement, -2.0, 2.0)),
                               d_shortest_updates, 64 * d_shortest_updates);
        d_forgetting = 1 - 1 / d_updates;
    }

    /// Each update scales it by forgetting(), and adds the change in the taps.
    Vector& course() { return d_course; }

    double forgetting() const { return d_forgetting; }
    bool is_short() const { return d_updates < 2 * d_shortest_updates; }

private:
    Vector d_course;
    double d_shortest_updates;
    double d_updates = 0;
    double d_forgetting = 1;
    double d_course_power = 0;
    double d_error_power = 0;
};

} // namespace gr::smccm
