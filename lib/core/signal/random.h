// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <cstdint>

namespace gr::smccm {

/// SplitMix64 by index, so that any draw can be had in any order, and again in NumPy.
class RandomStream
{
public:
    enum class Purpose : std::uint8_t
    {
        noise,
        symbols,
        channel,
        faults
    };

    RandomStream(std::uint64_t seed, Purpose purpose, std::uint64_t user)
        : d_key(mix(mix(seed, 0), 4 * user + static_cast<std::uint64_t>(purpose)))
    {
    }

    std::uint64_t bits(std::uint64_t index) const { return mix(d_key, index); }

    /// In [0, 1).
    double uniform(std::uint64_t index) const
    {
        return static_cast<double>(bits(index) >> 11U) * 0x1p-53;
    }

    /// Of unit variance. It uses the draws at twice the index and the one after.
    double gaussian(std::uint64_t index) const
    {
        constexpr double turn_rad = 6.283185307179586;
        return std::sqrt(-2 * std::log(1 - uniform(2 * index))) *
               std::cos(turn_rad * uniform(2 * index + 1));
    }

private:
    static std::uint64_t mix(std::uint64_t key, std::uint64_t index)
    {
        std::uint64_t z = key + (index + 1) * 0x9E3779B97F4A7C15U;
        z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9U;
        z = (z ^ (z >> 27U)) * 0x94D049BB133111EBU;
        return z ^ (z >> 31U);
    }

    std::uint64_t d_key;
};

} // namespace gr::smccm
