// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>

namespace gr::smccm {

/// The upper triangle of rows rows^H, with both stored row after row. It is for Python, whose BLAS
/// may be the reference one and fifty times slower.
SMCCM_API void row_gram(const Sample* rows, int count, int length, Sample* gram);

} // namespace gr::smccm
