# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the radio receiver gives out, and how far its output trails its input."""

from collections.abc import Callable, Iterator
from functools import partial

import faults
import harness
import numpy as np
from gnuradio import smccm
from gnuradio.smccm import scenarios
from harness import Part, cells, count_of, over
from manual import table

FIRST_SEED = 3000
BITS = {"bpsk": 1, "qpsk": 2, "8psk": 3}
WHOLE_SHARE = 0.9  # of its symbols, for a user to count as found


def receiver_for(scenario: smccm.Scenario, codes: int = 1) -> smccm.Receiver:
    return smccm.Receiver(
        [user.code for user in scenario.users[:codes]],
        samples_per_chip=scenario.samples_per_chip,
        rolloff=scenario.rolloff,
        modulation=scenario.modulation,
        cancel=True,
    )


def locked_share(make: Callable[..., smccm.Scenario], symbols: int, seed: int) -> float:
    run = smccm.simulate(make(seed=seed), symbols)
    return len(receiver_for(run.scenario).process(run.samples, final=True)[0].symbols) / symbols


def found(make: Callable[..., smccm.Scenario], seeds: range) -> np.ndarray:
    return over(partial(locked_share, make, 1500), seeds) > WHOLE_SHARE


def report_faint(seeds: range) -> str:
    rows = []
    for modulation, bits in BITS.items():
        for esn0_db in np.arange(-2, 12, 0.5):
            ebn0_db = esn0_db - 10 * np.log10(bits)
            make = partial(scenarios.radio, 1, modulation=modulation, ebn0_db=ebn0_db)
            if found(make, seeds).mean() >= 0.9:
                rows.append([modulation.upper(), esn0_db])
                break
    return table(["Symbols", "Es/N0 from which nine in ten are found, dB"], rows)


def without_wanted(code: str, users: int, fault: str | None, seed: int) -> smccm.Scenario:
    scenario = scenarios.radio(users, code=code, seed=seed)
    wanted, *others = (scenarios.with_fault(scenario, fault) if fault else scenario).users
    return scenario.replace(users=[wanted.replace(power_db=-200), *others])


def report_crowds(seeds: range) -> Iterator[str]:
    crowds = {
        f"{n} synchronous users on Gold-31": partial(scenarios.static, n) for n in (16, 20, 24)
    }
    for code in ("barker11", "barker13"):
        crowds[f"`{code}` under three users at +10 dB"] = partial(scenarios.radio, 4, code=code)
    rows = [[name, count_of(found(make, seeds))] for name, make in crowds.items()]
    yield table(["The wanted user is present", "Runs that find it"], rows)
    absent: dict[str, tuple[str, int, str | None]] = {
        f"`{code}`, with two users and eight callers": (code, 3, "callers")
        for code in ("barker11", "barker13", "gold31:7")
    }
    absent["`gold31:7`, with 24 users"] = ("gold31:7", 25, None)
    rows = []
    for name, case in absent.items():
        shares = over(partial(locked_share, partial(without_wanted, *case), 7000), seeds)
        rows.append([name, count_of(shares)])
    yield table(["The wanted user is absent", "Runs that lock"], rows)


def wrong_after_step(least: float, most: float, seed: int) -> int:
    """Symbols that come out wrong around one step of the carrier, in cycles a symbol."""
    step = np.random.default_rng(seed).uniform(least, most)
    run = smccm.simulate(faults.faulty("none", 1, seed), 2500)
    after = np.maximum(np.arange(len(run.samples)) / (2.5 * len(run.code)) - 1000, 0)
    step *= -np.sign(run.scenario.users[0].carrier_cycles_per_symbol)  # so it stays in range
    samples = run.samples * np.exp(2j * np.pi * step * after)
    turns = faults.turns_of(run, receiver_for(run.scenario).process(samples, final=True)[0])
    return int(sum((turns != 0) & ~faults.right_turns(run, turns)))


def report_steps(seeds: range) -> str:
    rows = []
    for least, most in ((0.06, 0.11), (0.11, 0.15), (0.15, 0.45)):
        wrong = over(partial(wrong_after_step, least, most), seeds)
        rows.append([f"{least} to {most}", f"{np.median(wrong):.0f}", max(wrong)])
    return table(["Step, over the symbol rate", "Median wrong symbols", "Most"], rows)


def delivered_under_fm(width: float, period_symbols: int, seed: int) -> float:
    jammer = {"jammer_width_cycles_per_chip": width, "jammer_period_symbols": period_symbols}
    scenario = faults.faulty("fm", 4, seed, tone_cycles_per_chip=0, **jammer)
    run = smccm.simulate(scenario, faults.SYMBOLS)
    return faults.delivered_share(run, faults.receiver_turns(run))


def report_jammers(seeds: range) -> str:
    rows = [
        [*fm, f"{over(partial(delivered_under_fm, *fm), seeds).mean():.0%}"]
        for fm in ((0.5, 60), (0.6, 30))
    ]
    return table(["Width, over the chip rate", "Period, symbols", "Packets that arrive"], rows)


def delays_symbols(code: str, codes: int, seed: int) -> tuple[float, float, float]:
    """The median and the most once in lock, and that of the first symbol."""
    run = smccm.simulate(scenarios.radio(3, 0, code=code, seed=seed), 1500)
    receiver, period_samples = receiver_for(run.scenario, codes), 2.5 * len(run.code)
    delays: list[float] = []
    for end in range(0, len(run.samples), round(period_samples)):
        piece = run.samples[end : end + round(period_samples)]
        starts = receiver.process(piece)[0].first_samples
        delays += list((end + len(piece) - starts) / period_samples)
    return float(np.median(delays[300:])), max(delays[300:]), delays[0]


def report_delays(seeds: range) -> str:
    rows = []
    for code in ("gold31:7", "gold127:7", "gps:7"):
        for codes, title in ((1, "one code"), (3, "three, cancelled")):
            middle, most, first = over(partial(delays_symbols, code, codes), seeds).T
            delays = cells(".0f", [np.median(middle), max(most), max(first)])
            rows.append([f"`{code}`", title, *delays])
    return table(["Code", "Decoding", "Median", "Most, in lock", "The first symbol"], rows)


PARTS = {
    "faint": Part(report_faint, 30, FIRST_SEED),
    "crowds": Part(report_crowds, 30, FIRST_SEED),
    "steps": Part(report_steps, 30, FIRST_SEED),
    "jammers": Part(report_jammers, 30, FIRST_SEED),
    "delays": Part(report_delays, 10, FIRST_SEED),
}


if __name__ == "__main__":
    harness.main(__doc__, PARTS)
