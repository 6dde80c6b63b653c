// SPDX-License-Identifier: GPL-3.0-or-later
#include "allocation_counter.h"

#include <cstdlib>
#include <malloc.h>

namespace {
std::size_t count = 0;
} // namespace

std::size_t allocations()
{
    return count;
}

#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__)
// NOLINTBEGIN(bugprone-reserved-identifier): the name is glibc's
extern "C" void* __libc_malloc(std::size_t size);

extern "C" __attribute__((visibility("default"))) void* malloc(std::size_t size) noexcept
{
    ++count;
    return __libc_malloc(size);
}
// NOLINTEND(bugprone-reserved-identifier)

std::ptrdiff_t bytes_in_use()
{
    const struct mallinfo2 heap = mallinfo2();
    return static_cast<std::ptrdiff_t>(heap.uordblks + heap.hblkhd);
}
#else
std::ptrdiff_t bytes_in_use()
{
    return 0;
}
#endif
