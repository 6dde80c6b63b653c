// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "record.h"

namespace gr::smccm {

/// Sets the complex gain of a segment's symbols, which holds the carrier, the level and flat
/// fading, from the decisions on both sides, averaged as widely as predicts best. No symbol counts
/// towards its own gain. The direction leads away from the segments that are trusted.
void smooth_gain(Record& record, std::int64_t number, Direction direction, Modulation modulation);

} // namespace gr::smccm
