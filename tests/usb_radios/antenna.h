// SPDX-License-Identifier: GPL-3.0-or-later
//
// The air of the stand-in radios is a file of signed bytes, I and Q in turn. These variables set
// them up:
//
//   ANTENNA_FILE     what a transmitter writes, and a receiver hears before its silence
//   ANTENNA_HZ       the air's centre. A radio that is tuned elsewhere hears nothing of it.
//   ANTENNA_MOST_HZ  transfers are paced as at this sample rate, if the real one is higher, and a
//                    transmitter gets a head start, so that no test needs a fast machine
//   ANTENNA_STALL    after so many transfers a transmitter empties the driver's queue, as if the
//                    computer had stalled
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <string>
#include <thread>
#include <vector>

inline std::string variable(const char* name, const char* otherwise)
{
    const char* const value = std::getenv(name); // NOLINT(concurrency-mt-unsafe): none is ever set
    return value != nullptr ? value : otherwise;
}

class Pace
{
public:
    Pace(double rate_hz, std::size_t transfer_bytes)
        : d_interval(static_cast<double>(transfer_bytes) / 2 /
                     std::min(rate_hz, std::stod(variable("ANTENNA_MOST_HZ", "inf"))))
    {
    }

    static bool is_eased() { return !variable("ANTENNA_MOST_HZ", "").empty(); }

    /// It never catches up, since the radio's own thread being late is no fault of the program's.
    void wait() const { std::this_thread::sleep_for(d_interval); }

private:
    std::chrono::duration<double> d_interval;
};

class Listener
{
public:
    Listener() : d_air(variable("ANTENNA_FILE", ""), std::ios::binary) {}

    /// The signal moves in the band as the radio is tuned.
    void hear(std::vector<std::uint8_t>& bytes, double tuned_hz, double rate_hz)
    {
        std::fill(bytes.begin(), bytes.end(), 0);
        d_air.read(reinterpret_cast<char*>(bytes.data()),
                   static_cast<std::streamsize>(bytes.size()));
        const double shift = (std::stod(variable("ANTENNA_HZ", "0")) - tuned_hz) / rate_hz;
        for (std::size_t n = 0; n < bytes.size() && shift != 0; n += 2) {
            d_cycles += shift;
            const double size = std::abs(shift) < 0.5 ? M_SQRT1_2 : 0;
            const double cosine = size * std::cos(2 * M_PI * d_cycles);
            const double sine = size * std::sin(2 * M_PI * d_cycles);
            const double real = static_cast<std::int8_t>(bytes[n]);
            const double imaginary = static_cast<std::int8_t>(bytes[n + 1]);
            bytes[n] = static_cast<std::uint8_t>(std::lround(real * cosine - imaginary * sine));
            bytes[n + 1] = static_cast<std::uint8_t>(std::lround(real * sine + imaginary * cosine));
        }
    }

private:
    std::ifstream d_air;
    double d_cycles = 0;
};
