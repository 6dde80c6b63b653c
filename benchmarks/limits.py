# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the radio receiver gives out, and how far its output trails its input.

./run python benchmarks/limits.py [PART ...] [--seeds 30]
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import faults
import joblib
import numpy as np
from gnuradio import smccm
from gnuradio.smccm import scenarios

FIRST_SEED = 3000
BITS = {"bpsk": 1, "qpsk": 2, "8psk": 3}
WHOLE_SHARE = 0.9  # of its symbols, for a user to count as found


def over_seeds(trial: Callable[[int], Any], seeds: int) -> np.ndarray:
    jobs = map(joblib.delayed(trial), range(FIRST_SEED, FIRST_SEED + seeds))
    return np.array(joblib.Parallel(n_jobs=-1)(jobs))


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


def count_found(make: Callable[..., smccm.Scenario], seeds: int) -> int:
    return int(sum(over_seeds(partial(locked_share, make, 1500), seeds) > WHOLE_SHARE))


def report_faint(seeds: int) -> None:
    for modulation, bits in BITS.items():
        for esn0_db in np.arange(-2, 12, 0.5):
            ebn0_db = esn0_db - 10 * np.log10(bits)
            make = partial(scenarios.radio, 1, modulation=modulation, ebn0_db=ebn0_db)
            if count_found(make, seeds) >= 0.9 * seeds:
                print(f"{modulation}: nine in ten are found from an Es/N0 of {esn0_db} dB")
                break


def without_wanted(code: str, users: int, fault: str | None, seed: int) -> smccm.Scenario:
    scenario = scenarios.radio(users, code=code, seed=seed)
    wanted, *others = (scenarios.with_fault(scenario, fault) if fault else scenario).users
    return scenario.replace(users=[wanted.replace(power_db=-200), *others])


def report_crowds(seeds: int) -> None:
    crowds = {f"{n} synchronous users": partial(scenarios.static, n) for n in (16, 20, 24)}
    for code in ("barker11", "barker13"):
        crowds[f"{code} under three at +10 dB"] = partial(scenarios.radio, 4, code=code)
    for name, make in crowds.items():
        print(f"{name}: {count_found(make, seeds)} of {seeds} found")
    absent = [(code, 3, "callers") for code in ("barker11", "barker13", "gold31:7")]
    for case in [*absent, ("gold31:7", 25, None)]:
        shares = over_seeds(partial(locked_share, partial(without_wanted, *case), 7000), seeds)
        print(f"absent {case}: {sum(shares > 0)} of {seeds} lock")


def wrong_after_step(least: float, most: float, seed: int) -> int:
    """Symbols that come out wrong around one step of the carrier, in cycles a symbol."""
    step = np.random.default_rng(seed).uniform(least, most)
    run = smccm.simulate(faults.faulty("none", 1, seed), 2500)
    after = np.maximum(np.arange(len(run.samples)) / (2.5 * len(run.code)) - 1000, 0)
    step *= -np.sign(run.scenario.users[0].carrier_cycles_per_symbol)  # so it stays in range
    samples = run.samples * np.exp(2j * np.pi * step * after)
    turns = faults.turns_of(run, receiver_for(run.scenario).process(samples, final=True)[0])
    return int(sum((turns != 0) & ~faults.right_turns(run, turns)))


def report_steps(seeds: int) -> None:
    for least, most in ((0.06, 0.11), (0.11, 0.15), (0.15, 0.45)):
        wrong = over_seeds(partial(wrong_after_step, least, most), seeds)
        print(f"steps of {least} to {most}: median {np.median(wrong):.0f} wrong, most {max(wrong)}")


def delivered_under_fm(width: float, period_symbols: int, seed: int) -> float:
    jammer = {"jammer_width_cycles_per_chip": width, "jammer_period_symbols": period_symbols}
    scenario = faults.faulty("fm", 4, seed, tone_cycles_per_chip=0, **jammer)
    run = smccm.simulate(scenario, faults.SYMBOLS)
    return faults.delivered_share(run, faults.receiver_turns(run))


def report_jammers(seeds: int) -> None:
    for width, period in ((0.5, 60), (0.6, 30)):
        share = over_seeds(partial(delivered_under_fm, width, period), seeds).mean()
        print(f"FM over {width} of the band in {period} symbols: {share:.0%} of packets arrive")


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


def report_delays(seeds: int) -> None:
    print("| Code | Codes cancelled | Median | Most | First symbol |\n" + "|---" * 5 + "|")
    for code in ("gold31:7", "gold127:7", "gps:7"):
        for codes in (1, 3):
            middle, most, first = over_seeds(partial(delays_symbols, code, codes), seeds // 3).T
            cells = f"{np.median(middle):.0f} | {max(most):.0f} | {max(first):.0f}"
            print(f"| {code} | {codes} | {cells} |")


PARTS = {
    "faint": report_faint,
    "crowds": report_crowds,
    "steps": report_steps,
    "jammers": report_jammers,
    "delays": report_delays,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--seeds", type=int, default=30)
    arguments = parser.parse_args()
    for part in arguments.parts:
        PARTS[part](arguments.seeds)


if __name__ == "__main__":
    main()
