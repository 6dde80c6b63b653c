// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>

namespace gr::smccm {

/// The instruction sets that this build has and this CPU runs, best first.
SMCCM_API std::vector<std::string> simd_targets();

/// The one in use: the best, unless another was forced.
SMCCM_API std::string simd_target();

/// Forces one of simd_targets() for the whole process, for tests and benchmarks.
SMCCM_API void force_simd_target(const std::string& name);

} // namespace gr::smccm
