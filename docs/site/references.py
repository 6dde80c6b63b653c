# SPDX-License-Identifier: GPL-3.0-or-later
"""Fills the Python reference from the docstrings, and the C++ one from the headers."""

import inspect
import itertools
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from gnuradio import smccm
from sphinx.application import Sphinx

MODULES = ["codes", "scenarios", "study", "study.theory", "reference", "reference.paper"]

ARGUMENT = re.compile(r"(?m)^([A-Za-z_]\w*(?:, \w+)*): ")

DOXYFILE = """
INPUT = "{headers}"
OUTPUT_DIRECTORY = "{output}"
STRIP_FROM_PATH = "{headers}"
RECURSIVE = YES
EXTRACT_ALL = YES
MACRO_EXPANSION = YES
PREDEFINED = SMCCM_API=
GENERATE_XML = YES
GENERATE_HTML = NO
GENERATE_LATEX = NO
QUIET = YES
WARN_AS_ERROR = YES
"""


def python_reference() -> str:
    names = [name for name in smccm.__all__ if not inspect.ismodule(getattr(smccm, name))]
    members = {"": ", ".join(name for name in names if not name.startswith("_"))}
    lines = []
    for module in ["", *MODULES]:
        name = f"gnuradio.smccm.{module}".rstrip(".")
        lines += [f"## {name}", "```{eval-rst}", f".. automodule:: {name}"]
        lines += [f"   :members: {members.get(module, '')}", "```"]
    return "\n".join(lines)


def cpp_declarations(xml: Path) -> Iterator[tuple[str, int, str]]:
    """Each one's header and line, and the directive that shows it"""
    for path in xml.glob("*gr_1_1smccm*.xml"):
        compound = ElementTree.parse(path).getroot()[0]
        scope, kind = compound.findtext("compoundname"), compound.get("kind")
        for thing in compound.iter("memberdef") if kind == "namespace" else [compound]:
            (place,) = thing.findall("location")
            if thing is compound:
                text = f"{scope}\n:members:\n:undoc-members:"
            else:
                types = ", ".join("".join(own.itertext()) for own in thing.findall("param/type"))
                text = f"{scope}::{thing.findtext('name')}" + f"({types})" * bool(types)
            directive = f"```{{doxygen{thing.attrib['kind']}}} {text}\n```"
            yield place.attrib["file"], int(place.attrib["line"]), directive


def cpp_reference(xml: Path) -> str:
    """Header by header, with the core's first. Breathe's own listing of a file would repeat the
    namespaces, and show private members."""
    lines = []
    declarations = sorted(cpp_declarations(xml), key=lambda own: ("/core/" not in own[0], own))
    for header, own in itertools.groupby(declarations, key=lambda own: own[0]):
        lines += [f"## {header.removeprefix('gnuradio/smccm/')}", f"`#include <{header}>`"]
        lines += [directive for *_, directive in own]
    return "\n".join(lines)


def fill(app: Sphinx, name: str, source: list[str]) -> None:
    if "<!-- site: python -->" in source[0]:
        source[0] += python_reference()
    if "<!-- site: cpp -->" in source[0]:
        source[0] += cpp_reference(Path(app.config.breathe_projects[app.config.project]))


def as_rst(app: Sphinx, kind: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Docstrings are plain text for help(), with a line `name: meaning` for each argument."""
    text, has_settings, _ = "\n".join(lines).partition("Settings, as keywords:")
    paragraphs = [paragraph_as_rst(own) for own in re.split(r"\n{2,}", text.strip("\n"))]
    if has_settings:
        paragraphs.append("It takes :doc:`the settings </docs/settings>` as keywords.")
    lines[:] = [*"\n\n".join(paragraphs).splitlines(), ""]


def paragraph_as_rst(text: str) -> str:
    if text.startswith(" "):
        return f".. code-block:: text\n\n{text}"
    text = re.sub(r"([|*])", r"\\\1", text)
    if not ARGUMENT.match(text):
        return text
    return re.sub(r"\n(?!:param)", " ", ARGUMENT.sub(r":param \1: ", text))


def plain_signature(app: Sphinx, *details: Any) -> tuple[str | None, ...]:
    """Without `self`, and without the names of private modules"""
    hidden = r"self: [\w.]+(, )?|gnuradio\.smccm\.[\w.]*\.|collections\.abc\."
    return tuple(text and re.sub(hidden, "", text) for text in details[-2:])


def read_headers(app: Sphinx, config: Any) -> None:
    output = Path(app.doctreedir, "doxygen")
    output.mkdir(parents=True, exist_ok=True)
    settings = DOXYFILE.format(headers=Path(app.srcdir, "include"), output=output)
    subprocess.run(["doxygen", "-"], input=settings, text=True, check=True)
    config.breathe_projects = {config.project: str(output / "xml")}
    config.breathe_default_project = config.project


def setup(app: Sphinx) -> None:
    app.connect("config-inited", read_headers)
    app.connect("source-read", fill)
    app.connect("autodoc-process-docstring", as_rst)
    app.connect("autodoc-process-signature", plain_signature)
    vars(smccm)["scan"] = smccm.scan  # it loads on first use, which autodoc cannot see
