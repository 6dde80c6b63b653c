// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The active kernels against plain loops, at every size around their tiles and vectors.
bool products_are_right();
bool solves_are_right();
bool ranks_are_right();
