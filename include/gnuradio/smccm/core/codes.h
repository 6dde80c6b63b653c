// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/smccm/core/types.h>

/// Spreading codes as +1 and -1; a binary 0 becomes +1.
namespace gr::smccm::codes {

/// The maximal-length sequence of 2^degree - 1 chips, for degrees 2 to 14.
SMCCM_API Code m_sequence(int degree);

/// A Gold code of degree 5, 6, 7, 9, 10 or 11. Indices 0 and 1 are the preferred pair u and v;
/// index 2 + k is u times v advanced by k chips.
SMCCM_API Code gold(int degree, int index);

/// A code of the small Kasami set, of even degree from 4 to 14. Index 0 is the m-sequence u; index
/// 1 + k is u times its decimation by 2^(degree / 2) + 1, advanced by k chips.
SMCCM_API Code kasami(int degree, int index);

/// That row of Sylvester's Hadamard matrix, as IS-95 numbers them. The length is a power of two.
SMCCM_API Code walsh(int length, int index);

/// The Barker code of 2, 3, 4, 5, 7, 11 or 13 chips. Barker-11 is in 802.11's order.
SMCCM_API Code barker(int length);

/// The GPS L1 C/A code of PRN 1 to 32, or that of SBAS (120 to 158) or QZSS (193 to 202).
SMCCM_API Code gps_ca(int prn);

/// The 511 chips that every GLONASS satellite sends, each on its own frequency.
SMCCM_API Code glonass();

} // namespace gr::smccm::codes
