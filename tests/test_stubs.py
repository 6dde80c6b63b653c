# SPDX-License-Identifier: GPL-3.0-or-later
import ast
from pathlib import Path

from gnuradio.smccm import smccm_python as core


def declared(body):
    targets = (getattr(node, "target", None) for node in body)
    return {getattr(node, "name", "_") for node in body} | {each.id for each in targets if each}


def public(names):
    return {name for name in names if not name.startswith("_")}


def test_the_type_stubs_name_what_the_module_has():
    body = ast.parse(Path(core.__file__).with_name("smccm_python.pyi").read_text()).body
    assert public(declared(body)) == public(vars(core))
    classes = {node.name: node for node in body if isinstance(node, ast.ClassDef)}
    for name in public(classes):
        bases = [classes[base.id] for base in classes[name].bases if isinstance(base, ast.Name)]
        members = set().union(*(declared(node.body) for node in [classes[name], *bases]))
        assert public(members) == public(vars(getattr(core, name))), name
