# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings. The sources are the checkout's own Markdown; .ci/site builds them."""

import sys
from pathlib import Path

from gnuradio import smccm

sys.path.insert(0, str(Path(__file__).parent))

project = "gr-smccm"
release = version = smccm.__version__
author = "The gr-smccm maintainers"
project_copyright = f"2026, {author}"

extensions = ["myst_parser", "sphinx.ext.autodoc", "breathe", "contents", "references"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = ["docs/site/**", ".run", "build*"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"  # NumPy's ArrayLike alone fills three lines
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 90
autodoc_member_order = "bysource"
breathe_show_include = False

html_theme = "furo"
html_title = f"gr-smccm {release}"
html_copy_source = False
