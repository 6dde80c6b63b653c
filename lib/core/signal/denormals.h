// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace gr::smccm {

/// Within its scope x86 treats denormals as zero; a decaying input would otherwise run a hundred
/// times slower. Other CPUs have no such penalty.
class FlushDenormals
{
public:
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;

#if defined(__SSE2__)
    FlushDenormals() : d_saved(_mm_getcsr()) { _mm_setcsr(d_saved | flush_and_read_as_zero); }
    ~FlushDenormals() { _mm_setcsr(d_saved); }

private:
    static constexpr unsigned flush_and_read_as_zero = 0x8040;
    unsigned d_saved;
#else
    FlushDenormals() {} // NOLINT(modernize-use-equals-default): or instances count as unused
#endif
};

} // namespace gr::smccm
