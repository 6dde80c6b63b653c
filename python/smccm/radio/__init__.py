# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter and the receiver for a radio's samples."""
