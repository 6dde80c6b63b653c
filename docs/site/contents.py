# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the site's sidebar from docs/README.md, so that the Markdown needs no Sphinx directives."""

import posixpath
import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

INDEX = "docs/README"


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    if name != app.config.root_doc:
        return
    _, *sections = re.split(r"(?m)^## ", Path(app.srcdir, f"{INDEX}.md").read_text())
    source[0] += f"\n```{{toctree}}\n:hidden:\nAll pages <{INDEX}>\n```\n"
    for section in sections:
        entries = [
            f"{title} <{posixpath.normpath(f'docs/{page}')}>"
            for title, page in re.findall(r"\[(.+)\]\((.+)\.md\)", section)
        ]
        options = [":hidden:", f":caption: {section.splitlines()[0]}"]
        source[0] += "\n".join(["", "```{toctree}", *options, *entries, "```", ""])


def add_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        shutil.copy(Path(app.outdir, f"{app.config.root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_front_page)
