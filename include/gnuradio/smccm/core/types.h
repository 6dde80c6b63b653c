// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <string>
#include <vector>

#define SMCCM_API __attribute__((visibility("default")))

namespace gr::smccm {

using Sample = std::complex<float>;

/// One period of a spreading code. Its scale does not matter.
using Code = std::vector<float>;

enum class Modulation : std::uint8_t
{
    bpsk,
    qpsk,
    psk8
};

constexpr int bits_per_symbol(Modulation modulation)
{
    return static_cast<int>(modulation) + 1;
}

/// Settings past these limits are refused before anything is allocated.
namespace limits {
constexpr int code_chips = 16384;
constexpr int paths = 64;
constexpr int antennas = 8;
constexpr int users = 1024;
constexpr int codes = 256;
constexpr int samples_per_chip = 1024;
constexpr int start_symbols = 8192;
/// For algorithms that keep a square matrix of this many rows.
constexpr int matrix_taps = 2200;
} // namespace limits

/// The spelling of each enumerator in Python, GRC and the command line, in order.
template <typename Enum>
SMCCM_API const std::vector<std::string>& names();

/// Throws std::invalid_argument, listing the choices, if there is no such name.
template <typename Enum>
SMCCM_API Enum from_name(const std::string& name);

template <typename Enum>
const std::string& name_of(Enum value)
{
    return names<Enum>().at(static_cast<std::size_t>(value));
}

} // namespace gr::smccm
