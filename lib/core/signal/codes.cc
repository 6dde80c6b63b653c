// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"

#include <gnuradio/smccm/core/codes.h>

#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>
#include <map>

namespace gr::smccm {

void require_code(const Code& code)
{
    require(code.size() >= 2 && code.size() <= limits::code_chips, "the code has ", code.size(),
            " chips; give between 2 and ", limits::code_chips);
    require(std::all_of(code.begin(), code.end(), [](float chip) { return std::isfinite(chip); }),
            "the code holds NaN or infinity; give chips such as +1 and -1");
    const auto [lowest, highest] = std::minmax_element(code.begin(), code.end());
    require(*lowest != 0 || *highest != 0, "the code is all zeros; give chips such as +1 and -1");
    require(*lowest != 0, "the code looks like bits; give +1 for each 0 and -1 for each 1");
}

namespace codes {
namespace {

using Stages = std::vector<int>;

/// One period from a shift register that starts all ones and feeds back the given stages, the
/// first of which is its length.
Code shift_register(const Stages& feedback)
{
    const auto degree = static_cast<std::size_t>(feedback.front());
    Code chips((std::size_t{1} << degree) - 1, -1.0F);
    for (std::size_t n = degree; n < chips.size(); ++n) {
        chips[n] = 1.0F;
        for (const int stage : feedback) {
            chips[n] *= chips[n - stage];
        }
    }
    return chips;
}

Code product(Code first, const Code& second, std::size_t advance)
{
    for (std::size_t n = 0; n < first.size(); ++n) {
        first[n] *= second[(n + advance) % second.size()];
    }
    return first;
}

} // namespace

Code m_sequence(int degree)
{
    static const std::vector<Stages> primitive{
        {2, 1}, {3, 1},  {4, 1},  {5, 2},        {6, 1},        {7, 3},        {8, 4, 3, 2},
        {9, 4}, {10, 3}, {11, 2}, {12, 6, 4, 1}, {13, 4, 3, 1}, {14, 10, 6, 1}};
    require_range("the m-sequence degree", degree, 2, 14);
    return shift_register(primitive[degree - 2]);
}

Code gold(int degree, int index)
{
    // Each makes a preferred pair with m_sequence() of the same degree.
    static const std::map<int, Stages> partner{{5, {5, 4, 3, 2}},   {6, {6, 5, 2, 1}},
                                               {7, {7, 3, 2, 1}},   {9, {9, 6, 4, 3}},
                                               {10, {10, 8, 3, 2}}, {11, {11, 8, 5, 2}}};
    require(partner.count(degree) != 0, "there is no Gold family of degree ", degree,
            "; choose 5, 6, 7, 9, 10 or 11 (31, 63, 127, 511, 1023 or 2047 chips)");
    require_range("the Gold code index", index, 0, 1 << degree);
    if (index == 0) {
        return m_sequence(degree);
    }
    const Code second = shift_register(partner.at(degree));
    return index == 1 ? second : product(m_sequence(degree), second, index - 2);
}

Code kasami(int degree, int index)
{
    require(degree >= 4 && degree <= 14 && degree % 2 == 0, "there is no Kasami family of degree ",
            degree, "; choose 4, 6, 8, 10, 12 or 14 (15, 63, 255, 1023, 4095 or 16383 chips)");
    const int members = 1 << degree / 2;
    require_range("the Kasami code index", index, 0, members - 1);
    Code first = m_sequence(degree);
    // From one start in every so many, the decimated sequence is constant.
    Code decimated(first.size());
    for (std::size_t start = 0; std::count(decimated.begin(), decimated.end(), -1.0F) == 0;
         ++start) {
        for (std::size_t n = 0; n < first.size(); ++n) {
            decimated[n] = first[(start + n * (members + 1)) % first.size()];
        }
    }
    return index == 0 ? first : product(first, decimated, index - 1);
}

Code walsh(int length, int index)
{
    require(length >= 2 && length <= static_cast<int>(limits::code_chips) &&
                (length & (length - 1)) == 0,
            "there is no Walsh code of ", length,
            " chips; choose a power of two, such as 16 or 64");
    require_range("the Walsh code index", index, 0, length - 1);
    Code chips(length);
    for (int n = 0; n < length; ++n) {
        chips[n] = std::bitset<32>(n & index).count() % 2 == 0 ? 1.0F : -1.0F;
    }
    return chips;
}

Code barker(int length)
{
    static const std::map<int, std::string> words{
        {2, "+-"},      {3, "++-"},          {4, "++-+"},          {5, "+++-+"},
        {7, "+++--+-"}, {11, "+-++-+++---"}, {13, "+++++--++-+-+"}};
    require(words.count(length) != 0, "there is no Barker code of ", length,
            " chips; choose 2, 3, 4, 5, 7, 11 or 13");
    Code chips;
    for (const char sign : words.at(length)) {
        chips.push_back(sign == '+' ? 1.0F : -1.0F);
    }
    return chips;
}

Code gps_ca(int prn)
{
    // IS-GPS-200, table 3-Ia.
    constexpr std::array<int, 32> g2_delay_chips{
        5,   6,   7,   8,   17,  18,  139, 140, 141, 251, 252, 254, 255, 256, 257, 258,
        469, 470, 471, 472, 473, 474, 509, 512, 513, 514, 515, 516, 859, 860, 861, 862};
    // The GPS directorate's L1 C/A PRN code assignments.
    constexpr int first_sbas_prn = 120;
    constexpr std::array<int, 39> sbas_delay_chips{
        145, 175, 52,  21,  237, 235, 886, 657, 634, 762,  355, 1012, 176,
        603, 130, 359, 595, 68,  386, 797, 456, 499, 883,  307, 127,  211,
        121, 118, 163, 628, 853, 484, 289, 811, 202, 1021, 463, 568,  904};
    constexpr int first_qzss_prn = 193;
    constexpr std::array<int, 10> qzss_delay_chips{339, 208, 711, 189, 263,
                                                   537, 663, 942, 173, 900};

    int delay_chips = 0;
    const auto look_in = [&](const auto& delays, int first_prn) {
        if (prn >= first_prn && prn - first_prn < static_cast<int>(delays.size())) {
            delay_chips = delays[prn - first_prn];
        }
    };
    look_in(g2_delay_chips, 1);
    look_in(sbas_delay_chips, first_sbas_prn);
    look_in(qzss_delay_chips, first_qzss_prn);
    require(delay_chips != 0, "the GPS PRN is ", prn,
            "; set it between 1 and 32, 120 and 158 for SBAS, or 193 and 202 for QZSS");
    const Code g2 = shift_register({10, 9, 8, 6, 3, 2});
    return product(m_sequence(10), g2, g2.size() - delay_chips);
}

Code glonass()
{
    // The register is read at its seventh stage, two chips ahead of its last.
    Code chips = shift_register({9, 5});
    std::rotate(chips.begin(), chips.begin() + 2, chips.end());
    return chips;
}

} // namespace codes
} // namespace gr::smccm
