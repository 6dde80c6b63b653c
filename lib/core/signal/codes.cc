// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/require.h"

#include <gnuradio/smccm/core/codes.h>

#include <algorithm>
#include <array>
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
    require_range("the GPS PRN", prn, 1, 32);
    const Code g2 = shift_register({10, 9, 8, 6, 3, 2});
    return product(m_sequence(10), g2, g2.size() - g2_delay_chips.at(prn - 1));
}

} // namespace codes
} // namespace gr::smccm
