# SPDX-License-Identifier: GPL-3.0-or-later
"""`help()` on anything public explains each of its arguments."""

import inspect
import re

import pytest
from gnuradio import smccm
from gnuradio.smccm import smccm_python as core

MODULES = [smccm, smccm.codes, smccm.scenarios, smccm.reference, smccm.study, smccm.study.theory]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
}
SCHEDULERS = ("forecast", "general_work")
METHODS = {
    f"{name}.{method}": getattr(target, method)
    for name, target in PUBLIC.items()
    if inspect.isclass(target)
    for base in target.__mro__
    if "smccm" in base.__module__
    for method in vars(base)
    if method[0] != "_" and method not in SCHEDULERS and callable(getattr(target, method))
}
EVERYTHING = PUBLIC | METHODS


def arguments_and_prose(target):
    """Compiled functions have their signature in the first line of their docstring."""
    doc = target.__doc__ or ""
    try:
        return set(inspect.signature(target).parameters) - {"self"}, doc
    except ValueError:
        signature = (target.__init__.__doc__ if inspect.isclass(target) else doc).splitlines()[0]
        names = set(re.findall(r"(?:\(|, )\**(\w+)(?=:|\) ->)", signature)) - {"self", "arg0"}
        return names, doc.removeprefix(signature)


@pytest.mark.parametrize("name", EVERYTHING)
def test_each_argument_is_explained(name):
    target = EVERYTHING[name]
    arguments, prose = arguments_and_prose(target)
    assert prose.strip()
    if "kwargs" in arguments and hasattr(target, "as_dict"):
        arguments = set(target().as_dict())
    elif name.endswith(".replace"):
        arguments = set()
    elif arguments & {"kwargs", "settings"} and "help(smccm.despreader)" not in prose:
        arguments = arguments - {"kwargs", "settings"} | set(core.DespreaderSettings().as_dict())
    for argument in arguments:
        explained = rf"`{argument}`|^\s*(\w+, )*{argument}(, \w+)*(=.*?)?: \S"
        assert re.search(explained, prose, re.M), argument


@pytest.mark.parametrize("target", [smccm.Receiver, smccm.cdma_receiver])
def test_the_receivers_explain_their_own_settings_too(target):
    for row in core.receiver_setting_table():
        assert f"\n{row['name']}=" in target.__doc__
