// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

/// Calls of malloc so far. Always 0 under AddressSanitizer, which has its own.
std::size_t allocations();
