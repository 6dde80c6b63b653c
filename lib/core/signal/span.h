// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

namespace gr::smccm {

/// From `first` up to, but without, `end`.
template <typename Value>
struct Interval
{
    Value first = 0;
    Value end = 0;

    Value size() const { return end > first ? end - first : 0; }
    bool is_empty() const { return end <= first; }
    bool has(Value value) const { return value >= first && value < end; }
    Interval within(const Interval& other) const
    {
        return {std::max(first, other.first), std::min(end, other.end)};
    }
    Interval joined(const Interval& other) const
    {
        return is_empty() ? other
               : other.is_empty()
                   ? *this
                   : Interval{std::min(first, other.first), std::max(end, other.end)};
    }
    Interval widened(Value margin) const { return {first - margin, end + margin}; }
    bool operator==(const Interval& other) const
    {
        return first == other.first && end == other.end;
    }
    bool operator!=(const Interval& other) const { return !(*this == other); }
};

/// Of samples, taps, symbols or segments
using Range = Interval<std::int64_t>;
/// Of time, in chips from the start of the input
using Span = Interval<double>;

} // namespace gr::smccm
