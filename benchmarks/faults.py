# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated part of real_air.py: packets that arrive through each fault."""

from functools import partial
from typing import Any

import numpy as np
from gnuradio import smccm
from gnuradio.smccm import scenarios
from gnuradio.smccm.radio.receiver import Decoded
from gnuradio.smccm.study._channel import correlator_turns
from harness import cells, over
from manual import table

FRONT_END = {"samples_per_chip": 2.5, "rolloff": 0.35}
LEAD_IN_SYMBOLS = 512  # as a transmitter sends
FRAME_SYMBOLS = 304  # 64 bytes and their framing, in QPSK
DESCRAMBLER_SYMBOLS = 12  # an error this long before a frame reaches it too
FRAMES = 20
SYMBOLS = LEAD_IN_SYMBOLS + FRAMES * FRAME_SYMBOLS + 100


def faulty(fault: str, users: int, seed: int, **fields: Any) -> smccm.Scenario:
    """Each seed has its own codes, channels and carriers, and its own jammer frequency."""
    scenario = scenarios.radio(users, 10, code=f"gold31:{seed % 33}", seed=seed, ebn0_db=16)
    scenario = scenario if fault == "none" else scenarios.with_fault(scenario, fault)
    reach = (1 - scenario.jammer_width_cycles_per_chip) / 2
    frequency = np.random.default_rng(seed).uniform(-reach, reach)
    return scenario.replace(**{"tone_cycles_per_chip": frequency, **fields})


def symbol_indices(run: smccm.Simulation, first_samples: np.ndarray) -> np.ndarray:
    user = run.scenario.users[0]
    chips = first_samples / run.scenario.samples_per_chip * (1 + 1e-6 * user.clock_ppm)
    return np.round((chips - user.delay_chips) / len(user.code)).astype(int)


def right_turns(run: smccm.Simulation, turns: np.ndarray) -> np.ndarray:
    """Which turns from one QPSK symbol to the next came out, and are the ones sent."""
    sent = run.symbols[1:, 0] * run.symbols[:-1, 0].conj()
    return (turns != 0) & (np.abs(np.angle(turns * sent.conj())) < np.pi / 4)


def delivered_share(run: smccm.Simulation, turns: np.ndarray) -> float:
    """A frame arrives if each of its turns from one symbol to the next is the one sent."""
    right = right_turns(run, turns)
    firsts = LEAD_IN_SYMBOLS + FRAME_SYMBOLS * np.arange(FRAMES)
    return float(
        np.mean([right[i - DESCRAMBLER_SYMBOLS : i + FRAME_SYMBOLS].all() for i in firsts])
    )


def turns_of(run: smccm.Simulation, decoded: Decoded) -> np.ndarray:
    """From each decided symbol to the next; zero where either is missing."""
    at = symbol_indices(run, decoded.first_samples)
    inside = (at >= 0) & (at < len(run.symbols))
    decided = np.zeros(len(run.symbols), complex)
    decided[at[inside]] = (np.sign(decoded.symbols.real) + 1j * np.sign(decoded.symbols.imag))[
        inside
    ]
    return decided[1:] * decided[:-1].conj()


def receiver_turns(run: smccm.Simulation, **settings: Any) -> np.ndarray:
    (decoded,) = smccm.Receiver(run.code, **FRONT_END, **settings).process(run.samples, final=True)
    return turns_of(run, decoded)


def trial(fault: str, users: int, seed: int) -> tuple[float, float]:
    run = smccm.simulate(faulty(fault, users, seed), SYMBOLS)
    return delivered_share(run, receiver_turns(run)), delivered_share(run, correlator_turns(run, 0))


def report(seeds: range) -> str:
    rows = []
    # Broadband noise takes several antennas, and antennas.py has it.
    for fault in ["none", *(name for name in scenarios._FAULTS if name != "noise")]:
        crowd, alone = (over(partial(trial, fault, users), seeds) for users in (4, 1))
        shares = [crowd[:, 0].mean(), crowd[:, 0].min(), crowd[:, 1].mean(), *alone.mean(axis=0)]
        rows.append([fault, *cells(".1%", shares)])
    heading = ["Fault", "Under three users", "Worst seed", "Told RAKE", "Alone", "Told RAKE alone"]
    return table(heading, rows)
