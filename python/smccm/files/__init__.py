# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings, code files and output files."""
