// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_gram.h"

#include "whitener.h"

namespace gr::smccm {

void row_gram(const Sample* rows, int count, int length, Sample* gram)
{
    Eigen::Map<Block>(gram, count, count) =
        column_gram(Eigen::Map<const Block>(rows, length, count), 1);
}

} // namespace gr::smccm
