# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds each baseline's constants for the study, on seeds that the study does not report.

    ./run python benchmarks/tune_baselines.py [--trials 16]

The best point of a grid has the highest mean SINR in dB over the whole dynamic scenario. The lines
printed are those of python/smccm/study/_tuned.py.
"""

import argparse
import itertools
from typing import Any

from gnuradio.smccm import study

TUNING_SEED = 999

_FORGETTING = [0.99, 0.995, 0.998, 0.999, 0.9995, 1.0]
_CHANNEL = {"channel_method": ["power", "inverse"]}
_SG: dict[str, list[Any]] = {"forgetting": [0.99, 0.995, 0.998, 0.9995], **_CHANNEL}
_GAMMA = {"gamma": [0.6, 0.8, 0.9, 1.0, 1.1, 1.3, 1.6]}
_ALPHA = {"alpha": [0.001, 0.01, 0.1, 0.5, 2, 8]}
_ALPHA_TAU = {"alpha": [0.001, 0.1, 8], "tau": [0.00003, 0.003, 0.35]}
_PIDB = {"alpha": [0.5, 1, 2, 4, 8], "tau": [0.00003, 0.0003, 0.003, 0.03, 0.35]}
GRIDS: dict[tuple[str, str | None], dict[str, list[Any]]] = {
    ("ccm-rls", None): {"forgetting": _FORGETTING, **_CHANNEL},
    ("cmv-rls", None): {"forgetting": _FORGETTING, **_CHANNEL},
    ("rake", None): {"forgetting": _FORGETTING[2:], **_CHANNEL},
    ("ccm-sg", None): {"step_size": [0.025, 0.05, 0.1, 0.2, 0.4], **_SG},
    ("cmv-sg", None): {"step_size": [0.005, 0.01, 0.02, 0.04, 0.08], **_SG},
    ("sm-cmv-rls", None): _GAMMA | _CHANNEL,
    ("sm-cmv-sg", None): _GAMMA | _CHANNEL,
    ("sm-cmv-rls", "pdb"): _ALPHA | _CHANNEL,
    ("sm-cmv-sg", "pdb"): _ALPHA | _CHANNEL,
    ("sm-cmv-rls", "pidb"): _ALPHA_TAU | _CHANNEL,
    ("sm-cmv-sg", "pidb"): _ALPHA_TAU | _CHANNEL,
    ("beacon", None): _PIDB,
    # No constant beats its own memory control, so it has no line in _tuned.py.
    ("periodic-rls", None): {"forgetting": [None, 0.98, *_FORGETTING], "refine": [True, False]},
    # The study keeps the paper's constants for these two, and draws the retuned ones beside them.
    ("paper-sm-ccm-rls", "pidb"): _PIDB,
    ("paper-sm-ccm-sg", "pidb"): _PIDB,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=16)
    trials = parser.parse_args().trials
    for (algorithm, bound), grid in GRIDS.items():
        points = [dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values())]
        chosen_bound = {"bound": bound} if bound else {}
        receivers = {str(p): study.baseline(algorithm, **chosen_bound, **p) for p in points}
        scores = study.compare(receivers, trials=trials, seed=TUNING_SEED)
        best, score = max(scores.items(), key=lambda item: item[1].sinr_db.mean())
        print(
            f"{(algorithm, bound)}: {best},  "
            f"# {score.sinr_db.mean():.1f} dB, {score.update_rate.mean():.0%} updates",
            flush=True,
        )


if __name__ == "__main__":
    main()
