# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts the settings table into docstrings, so that `help()` explains every keyword."""

import inspect
from collections.abc import Callable
from typing import TypeVar

from . import smccm_python as core

_Documented = TypeVar("_Documented")
_SOME_CODE = core.gold(5, 0)


def _appending(settings_help: str) -> Callable[[_Documented], _Documented]:
    def decorate(target: _Documented) -> _Documented:
        own = inspect.cleandoc(target.__doc__ or "")
        target.__doc__ = f"{own}\n\nSettings, as keywords:\n\n{settings_help}"
        return target

    return decorate


def with_despreader_settings(**defaults: object) -> Callable[[_Documented], _Documented]:
    chosen = core.default_settings(_SOME_CODE).replace(**defaults)
    return _appending(core.despreader_settings_help(chosen))


with_estimator_settings = _appending(
    core.despreader_settings_help(core.channel_estimator_settings(_SOME_CODE))
)
with_receiver_settings = _appending(
    core.receiver_settings_help() + core.despreader_settings_help(core.default_settings(_SOME_CODE))
)
