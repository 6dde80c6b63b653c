// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

/// Calls of malloc so far. Always 0 under AddressSanitizer, which has its own.
std::size_t allocations();

/// Of the heap. Always 0 there too, and without glibc.
std::ptrdiff_t bytes_in_use();
