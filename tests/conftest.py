# SPDX-License-Identifier: GPL-3.0-or-later
import os

# As the smccm command does. With several workers, OpenBLAS's threads would spin for minutes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
