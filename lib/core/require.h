// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>

#include <sstream>
#include <stdexcept>

namespace gr::smccm {

/// Throws std::invalid_argument with the parts joined, unless the condition holds.
template <typename... Parts>
void require(bool condition, const Parts&... parts)
{
    if (!condition) {
        std::ostringstream message;
        (message << ... << parts);
        throw std::invalid_argument(message.str());
    }
}

/// Both ends are allowed; NaN is not.
inline void require_range(const char* name, double value, double low, double high)
{
    require(value >= low && value <= high, name, " is ", value, "; set it between ", low, " and ",
            high);
}

void require_code(const Code& code);

} // namespace gr::smccm
