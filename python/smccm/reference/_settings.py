# SPDX-License-Identifier: GPL-3.0-or-later
"""A despreader's settings, and the parts of the one receiver loop that they select."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._model import BITS_PER_SYMBOL

# Past this, an RLS update costs too much and a blind start needs too many symbols.
LONGEST_SHORT_WINDOW_CHIPS = 160
LONGEST_SHORT_WINDOW_SIZE = 320  # over all antennas

# cost, recursion, bound, step size, forgetting
ALGORITHMS = {
    "sm-ccm-rls": ("refined", "rls", "budget", 0.5, 0.998),
    "sm-ccm-sg": ("refined", "sg", "budget", 1.0, 0.998),
    "paper-sm-ccm-rls": ("ccm", "rls", "fixed", 0.05, 0.998),
    "paper-sm-ccm-sg": ("ccm", "sg", "fixed", 0.05, 0.998),
    "ccm-rls": ("ccm", "rls", "none", 0.05, 0.998),
    "ccm-sg": ("ccm", "sg", "none", 0.2, 0.998),
    "sm-cmv-rls": ("cmv", "rls", "fixed", 0.02, 0.998),
    "sm-cmv-sg": ("cmv", "sg", "fixed", 0.02, 0.998),
    "cmv-rls": ("cmv", "rls", "none", 0.02, 0.998),
    "cmv-sg": ("cmv", "sg", "none", 0.04, 0.998),
    "rake": ("matched", "rls", "none", 0.0, 0.998),
    "beacon": ("trained", "rls", "pidb", 0.0, 0.998),
    "mmse": ("trained", "rls", "none", 0.0, 1.0),
}

_CHOICES = {
    "algorithm": tuple(ALGORITHMS),
    "modulation": tuple(BITS_PER_SYMBOL),
    "bound": ("auto", "none", "fixed", "pdb", "pidb", "budget"),
    "channel_method": ("power", "inverse", "subspace"),
}

_RANGES = {
    "paths": (1, 64),
    "antennas": (1, 8),
    "update_rate": (0.001, 1),
    "gamma": (1e-6, 1e3),
    "alpha": (0, 1e3),
    "beta": (1e-6, 1),
    "tau": (0, 1e3),
    "step_size": (1e-6, 1.9),
    "forgetting": (0.9, 1),
    "nu": (0.1, 10),
    "weight_limit": (1e-6, 1e6),
    "start_symbols": (0, 8192),
    "amplitude": (1e-15, 1e15),
    "noise_power": (0, 1e30),
}


@dataclass(frozen=True)
class Settings:
    """None means estimated, or the algorithm's own."""

    algorithm: str = "sm-ccm-rls"
    paths: int = 6
    modulation: str = "qpsk"
    bound: str = "auto"
    update_rate: float | None = None
    gamma: float | None = None
    alpha: float = 8.0
    beta: float = 0.05
    tau: float = 0.35
    step_size: float | None = None
    forgetting: float | None = None
    refine: bool = True
    track_phase: bool = True
    nu: float = 1.0
    weight_limit: float | None = None
    channel_method: str = "power"
    start_symbols: int | None = None
    amplitude: float | None = None
    noise_power: float | None = None
    training: Sequence[complex] = ()
    antennas: int = 1

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            word = getattr(self, name)
            require(
                word in choices, f"there is no {name} '{word}'; choose from {', '.join(choices)}"
            )
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            require(
                value is None or low <= value <= high,
                f"{name} is {value}; set it between {low:g} and {high:g}",
            )


class Recipe(NamedTuple):
    """An algorithm with every default filled."""

    cost: str
    recursion: str
    bound: str
    gamma: float
    step_size: float
    forgetting: float
    start_symbols: int
    long_code: bool


def require(condition: object, message: str) -> None:
    if not condition:
        raise ValueError(message)


def settings_for(code: Sequence[float], **changes: Any) -> Settings:
    """A very short code has fewer paths by default, or any signal would fit some channel."""
    if len(code) < 11:
        changes.setdefault("paths", max(1, len(code) // 2))
    return Settings(**changes)


def recipe_for(code: Sequence[float], settings: Settings) -> Recipe:
    cost, recursion, bound, step_size, forgetting = ALGORITHMS[settings.algorithm]
    window_chips = len(code) + settings.paths - 1
    window_size = window_chips * settings.antennas
    long_code = window_chips > LONGEST_SHORT_WINDOW_CHIPS or window_size > LONGEST_SHORT_WINDOW_SIZE
    if long_code and cost == "refined":
        recursion, step_size = "sg", 0.5
    start_symbols = settings.start_symbols
    if start_symbols is None:
        start_symbols = 64 if long_code else max(128, window_size * 7 // 2)
    recipe = Recipe(
        cost,
        recursion,
        bound if settings.bound == "auto" else settings.bound,
        settings.gamma or (1.3 if cost == "cmv" else 0.65),
        settings.step_size or step_size,
        settings.forgetting or forgetting,
        0 if cost == "trained" else start_symbols,
        long_code,
    )
    _validate(code, settings, recipe)
    return recipe


def _validate(code: Sequence[float], settings: Settings, recipe: Recipe) -> None:
    name, chips = settings.algorithm, len(code)
    require(
        chips >= 2 and np.isfinite(code).all() and np.any(code),
        "the code is too short, all zero or not finite; give one period of its chips",
    )
    require(
        settings.paths <= chips,
        f"paths is {settings.paths} but the code has only {chips} chips; "
        f"set paths to at most {chips}",
    )
    require(
        recipe.cost != "refined" or settings.nu == 1,
        f"{name} sets its own gain, so nu must stay 1; it applies to paper-{name}",
    )
    if recipe.cost == "trained":
        require(settings.nu == 1, f"{name} has no constraint, so nu must stay 1")
        require(
            len(settings.training), f"{name} is not blind; give the first symbols sent as training"
        )
        require(
            np.all(np.abs(np.abs(settings.training) - 1) < 0.01),
            "training holds symbols whose modulus is not 1; give the PSK symbols as sent",
        )
        return
    require(
        len(settings.training) == 0,
        f"{name} is blind and takes no training; leave that out, or use beacon or mmse",
    )
    fewest = 16 if recipe.long_code else 2 * (chips + settings.paths - 1) * settings.antennas
    require(
        recipe.start_symbols == 0 or recipe.start_symbols >= fewest,
        f"start_symbols is {recipe.start_symbols}; this code needs at least {fewest}, "
        "or 0 for a cold start",
    )
    require(
        recipe.start_symbols > 0 or settings.amplitude,
        "a cold start cannot find the gain; give amplitude, or leave start_symbols unset",
    )
