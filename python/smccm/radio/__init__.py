# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmitters, receivers and the files that they read and write."""
