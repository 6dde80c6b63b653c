# SPDX-License-Identifier: GPL-3.0-or-later
"""Ready-made scenarios for `cdma_source` and `simulate`: the paper's, and a radio channel.

The seed also picks the interferers' codes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from . import codes
from . import smccm_python as core
from .smccm_python import Scenario, User, is_chip_synchronous, most_users

__all__ = [
    "dynamic",
    "fading",
    "joining",
    "packets_sent",
    "radio",
    "static",
    "traffic",
    "with_fault",
]

_Code = str | Sequence[float]
_DEFAULT_CODE = "gold31:7"
_GOLD_DEGREES = {2**degree - 1: degree for degree in (5, 6, 7, 9, 10, 11)}
_JAMMER = {"tone_db": 20.0}
_FAULTS: dict[str, dict[str, Any]] = {
    "carrier-steps": {"carrier_step_cycles_per_symbol": 0.06},
    "ramp": {"carrier_ramp_cycles_per_symbol": 5e-5},
    "phase-noise": {"phase_noise_deg": 4.0},
    "phase-jumps": {"phase_jump_deg": 30.0},
    "gain-steps": {"gain_step_db": 10.0, "step_interval_symbols": 1500},
    "tone": _JAMMER,
    "keyed": {**_JAMMER, "jammer": "keyed"},
    "fm": {**_JAMMER, "jammer": "fm", "jammer_period_symbols": 100},
    "swept": {**_JAMMER, "jammer": "swept", "jammer_width_cycles_per_chip": 1.0},
    "hopping": {**_JAMMER, "jammer": "hopping", "jammer_width_cycles_per_chip": 1.0},
    "pulsed": {"tone_db": 40.0, "jammer": "pulsed", "jammer_period_symbols": 0.7},
    "noise": {"tone_db": 30.0, "jammer": "noise"},
    "callers": {},
}
_CALLERS, _CALL_SYMBOLS, _CALL_INTERVAL_SYMBOLS = 8, 300, 800


class SentPacket(NamedTuple):
    """Its symbols include its lead-in, if it has one."""

    user: int
    first_symbol: int
    symbols: int
    power_db: float
    payload: bytes


def static(
    users: int = 10, interferer_db: float = 0.0, *, code: _Code = _DEFAULT_CODE, **fields: Any
) -> Scenario:
    """Users on fixed three-path channels.

    users: how many, the wanted one included.
    interferer_db: the power of each other one, over the wanted user's.
    code: the wanted user's, as `codes.load` takes it.
    fields: any of `Scenario`, such as `seed`, `ebn0_db` or `modulation`.
    """
    if not 1 <= users <= most_users:
        raise ValueError(f"users is {users}; set it between 1 and {most_users}")
    return _scenario(code, [{"power_db": interferer_db}] * (users - 1), fields)


def fading(
    users: int = 8, interferer_db: float = 0.0, *, code: _Code = _DEFAULT_CODE, **fields: Any
) -> Scenario:
    """As `static`, with Clarke fading at fd T = 1e-4 on every path.

    users: how many, the wanted one included.
    interferer_db: the power of each other one, over the wanted user's.
    code: the wanted user's, as `codes.load` takes it.
    fields: any of `Scenario`, such as `seed`, `ebn0_db` or `modulation`.
    """
    return static(users, interferer_db, code=code, **{"doppler_cycles_per_symbol": 1e-4, **fields})


def dynamic(*, code: _Code = _DEFAULT_CODE, **fields: Any) -> Scenario:
    """The paper's BER scenario: users of up to +15 dB come and go at symbols 1000 and 2000.

    code: the wanted user's, as `codes.load` takes it.
    fields: any of `Scenario`, such as `seed`, `ebn0_db` or `modulation`.
    """
    schedule = [(7, 0, None), (7, 0, 1000), *[(0, 0, 2000)] * 5]
    schedule += [(10, 1000, None), (10, 1000, 2000), (0, 1000, None), (15, 2000, None)]
    others = [
        {"power_db": power_db, "enters_at": enters_at, "leaves_at": leaves_at}
        for power_db, enters_at, leaves_at in schedule
    ]
    return _scenario(code, others, fields)


def joining(*, code: _Code = _DEFAULT_CODE, **fields: Any) -> Scenario:
    """The paper's channel-estimation scenario: 6 users join 10 at symbol 1500.

    Powers are log-normal, with a spread of 3 dB for the first users and 6 dB for the newcomers.

    code: the wanted user's, as `codes.load` takes it.
    fields: any of `Scenario`, such as `seed`, `ebn0_db` or `modulation`.
    """
    random = _random(fields, purpose=1)
    others = [{"power_db": random.normal(0, 3)} for _ in range(9)]
    others += [{"power_db": random.normal(0, 6), "enters_at": 1500} for _ in range(6)]
    return _scenario(code, others, fields)


def radio(
    users: int = 6,
    interferer_db: float = 10.0,
    *,
    code: _Code = _DEFAULT_CODE,
    carrier_cycles_per_symbol: float = 0.45,
    clock_ppm: float = 20.0,
    **fields: Any,
) -> Scenario:
    """Asynchronous users on two paths, with RRC 0.35 chips at 2.5 samples each.

    users: how many, the wanted one included.
    interferer_db: the power of each other one, over the wanted user's.
    carrier_cycles_per_symbol: each user's own carrier offset is at most this.
    clock_ppm: the wanted clock is off by this in either direction, and the others by up to it.
    code: the wanted user's, as `codes.load` takes it.
    fields: any of `Scenario`, such as `seed`, `ebn0_db` or `modulation`.
    """
    defaults = {"samples_per_chip": 2.5, "rolloff": 0.35, "path_powers_db": [0, -3]}
    scenario = static(users, interferer_db, code=code, **{**defaults, **fields})
    random = _random(fields, purpose=2)
    return scenario.replace(
        users=[
            user.replace(
                delay_chips=random.uniform(0, len(user.code)),
                carrier_cycles_per_symbol=random.uniform(-1, 1) * carrier_cycles_per_symbol,
                clock_ppm=clock_ppm * (random.uniform(-1, 1) if index else random.choice([-1, 1])),
            )
            for index, user in enumerate(scenario.users)
        ]
    )


def traffic(
    users: int = 31,
    load: float | None = 10.0,
    spread_db: float = 20.0,
    *,
    code: _Code = _DEFAULT_CODE,
    **fields: Any,
) -> Scenario:
    """As `radio`, but all users send 32-byte packets, each in a burst at a random time.

    Carriers are within 0.2 of the symbol rate, and clocks within 10 ppm.

    users: how many, each on a code of its own.
    load: how many are on the air, on average. With None, all send one packet after another.
    spread_db: each burst's power is drawn from 0 dB up to this.
    code: any of a Gold family, whose users then have the indices 0, 1, 2 and so on.
    fields: any of `Scenario`, such as `seed`, `ebn0_db` or `packet_bytes`.
    """
    if load is not None and not 0 < load < users:
        raise ValueError(f"load is {load:g}; set it above 0 and below the {users} users")
    duty = 1.0 if load is None else load / users
    defaults = {"packet_bytes": 32, "burst_duty": duty, "burst_spread_db": spread_db}
    scenario = radio(
        users, 0, code=code, carrier_cycles_per_symbol=0.2, clock_ppm=10, **{**defaults, **fields}
    )
    length = len(scenario.users[0].code)
    if length not in _GOLD_DEGREES:
        return scenario
    family = [codes.gold(_GOLD_DEGREES[length], index) for index in range(min(users, length + 2))]
    chosen = [user.replace(code=chips) for user, chips in zip(scenario.users, family, strict=False)]
    return scenario.replace(users=chosen + scenario.users[len(chosen) :])


def packets_sent(scenario: Scenario, symbols: int) -> list[SentPacket]:
    """In order of time, each with its `user`, `first_symbol`, `symbols`, `power_db` and `payload`.

    scenario: one that sets `packet_bytes`, such as `traffic()`; any other sends none.
    symbols: only packets that end within so many symbol periods count.
    """
    return [SentPacket(*each) for each in core.packets_sent(scenario, symbols)]


def with_fault(scenario: Scenario, fault: str) -> Scenario:
    """A copy with one fault of real air, at a typical size. `Scenario.replace` sets other sizes.

    scenario: any, such as `radio()`.
    fault: "carrier-steps" of 0.06 of the symbol rate, a "ramp" of 5e-5 of it each symbol, 4 degrees
        of "phase-noise", "phase-jumps" of 30 degrees or "gain-steps" of 10 dB; a +20 dB "tone",
        or one that is "keyed", "fm", "swept" or "hopping"; a +40 dB "pulsed" jammer; +30 dB of
        broadband "noise", which takes several antennas; or eight "callers" at +20 dB, who each send
        300 symbols, 800 apart.
    """
    if fault not in _FAULTS:
        raise ValueError(f"there is no fault '{fault}'; choose from {', '.join(_FAULTS)}")
    if fault != "callers":
        return scenario.replace(**_FAULTS[fault])
    users = scenario.users
    fields = {"seed": scenario.seed}
    # Drawn as the scenario's own users were, so these are the next unused codes.
    other_codes = _other_codes(users[0].code, len(users) + _CALLERS, _random(fields, purpose=0))
    random, asynchronous = _random(fields, purpose=3), not is_chip_synchronous(scenario)
    for call, code in enumerate(other_codes[-_CALLERS:], 1):
        first = call * _CALL_INTERVAL_SYMBOLS
        caller = User(code=code, power_db=20, enters_at=first, leaves_at=first + _CALL_SYMBOLS)
        if asynchronous:
            caller = caller.replace(
                delay_chips=random.uniform(0, len(code)),
                carrier_cycles_per_symbol=random.uniform(-0.45, 0.45),
            )
        users.append(caller)
    return scenario.replace(users=users)


def _random(fields: dict[str, Any], purpose: int) -> np.random.Generator:
    return np.random.default_rng([Scenario(**fields).seed, purpose])


def _scenario(code: _Code, others: list[dict[str, Any]], fields: dict[str, Any]) -> Scenario:
    wanted = codes.load(code)
    other_codes = _other_codes(wanted, len(others), _random(fields, purpose=0))
    users = [User(code=chips, **user) for chips, user in zip(other_codes, others, strict=True)]
    return Scenario(users=[User(code=wanted), *users], **fields)


def _other_codes(wanted: list[float], count: int, random: np.random.Generator) -> list[Any]:
    """Gold codes while there are any of that length, then random ones unlike the wanted code."""
    length = len(wanted)
    indices = list(random.permutation(length + 2)) if length in _GOLD_DEGREES else []
    spectrum = np.fft.fft(wanted).conj() / (np.linalg.norm(wanted) * np.sqrt(length) or 1)
    chosen: list[Any] = []
    for attempt in range(100 * count):
        if len(chosen) == count:
            break
        if indices:
            chips = codes.gold(_GOLD_DEGREES[length], indices.pop())
        else:
            chips = random.choice([-1.0, 1.0], length).tolist()
        likeness = np.abs(np.fft.ifft(np.fft.fft(chips) * spectrum)).max()
        if likeness < 0.6 or attempt > 90 * count:  # a very short code has no unlike ones
            chosen.append(chips)
    return chosen
