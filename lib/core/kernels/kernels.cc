// SPDX-License-Identifier: GPL-3.0-or-later
// Compiles the kernels once for each instruction set and picks one at run time.
#include "core/kernels/kernels.h"
#include "core/require.h"

#include <gnuradio/smccm/core/simd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <utility>

#ifdef __arm__
// 32-bit NEON has no vectors of doubles.
#define HWY_COMPILE_ONLY_SCALAR
#else
// The kernels keep vectors in arrays, which needs a size known at compile time.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#endif
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::smccm {
namespace HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// A one-lane vector cannot hold a complex number, so that target runs only the plain loops that
// finish each kernel.
#undef SMCCM_VECTORS
#define SMCCM_VECTORS (HWY_TARGET != HWY_SCALAR)

#include "core/kernels/complex_vectors.inc"

#include "core/kernels/algebra_kernels.inc"
#include "core/kernels/matrix_kernels.inc"
#include "core/kernels/search_kernels.inc"
#include "core/kernels/stream_kernels.inc"
#include "core/kernels/symbol_kernels.inc"
#include "core/kernels/track_kernels.inc"

const Kernels* table()
{
    static const Kernels loops{hwy::TargetName(HWY_TARGET),
                               widest_tile,
                               filter_windows,
                               weigh_windows,
                               energy_of,
                               widen,
                               narrow,
                               dot,
                               blend,
                               take_constrained_step,
                               multiply,
                               combine_real,
                               rank_one,
                               update_and_multiply,
                               invert,
                               gram,
                               combine,
                               combine_by_real,
                               add_scaled,
                               add_to_windows,
                               add_rows,
                               multiply_spectra,
                               add_powers,
                               raise_to_sums,
                               value_of_rank,
                               add_product,
                               divide_by_triangle,
                               turn,
                               resample,
                               add_gaussian,
                               measure_decisions,
                               decide_softly,
                               sum_gains};
    return &loops;
}

} // namespace HWY_NAMESPACE
} // namespace gr::smccm
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::smccm {
namespace {

HWY_EXPORT(table);

/// Best first.
const std::vector<const Kernels*>& available()
{
    static const std::vector<const Kernels*> tables = [] {
        std::vector<const Kernels*> found;
        // The baseline always runs, though Highway omits NEON on a CPU without AES, such as a
        // Raspberry Pi 4's.
        for (std::int64_t left = (hwy::SupportedTargets() | HWY_STATIC_TARGET) & HWY_TARGETS;
             left != 0; left &= left - 1) {
            hwy::GetChosenTarget().Update(left & -left);
            found.push_back(HWY_DYNAMIC_DISPATCH(table)());
        }
        hwy::GetChosenTarget().Update(hwy::SupportedTargets());
        return found;
    }();
    return tables;
}

} // namespace

std::atomic<const Kernels*> active_kernels{nullptr};

const Kernels& choose_kernels()
{
    const Kernels* none = nullptr;
    active_kernels.compare_exchange_strong(none, available().front());
    return *active_kernels;
}

std::vector<std::string> simd_targets()
{
    std::vector<std::string> targets;
    for (const Kernels* loops : available()) {
        targets.emplace_back(loops->name);
    }
    return targets;
}

std::string simd_target()
{
    return kernels().name;
}

void force_simd_target(const std::string& name)
{
    const auto found = std::find_if(available().begin(), available().end(),
                                    [&](const Kernels* loops) { return name == loops->name; });
    require(found != available().end(), "this CPU has no SIMD target '", name,
            "'; simd_targets() lists those it has");
    active_kernels = *found;
}

} // namespace gr::smccm
#endif
