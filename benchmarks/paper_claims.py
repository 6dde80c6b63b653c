# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of `smccm study`, at the paper's trial counts and seed 0, as the manual's tables."""

from collections.abc import Iterator
from functools import partial

import harness
import numpy as np
from gnuradio.smccm import scenarios, study
from gnuradio.smccm.study._curves import Curve, Figure
from gnuradio.smccm.study._drawing import as_png
from gnuradio.smccm.study._figures import FIGURES
from gnuradio.smccm.study._trials import Trials
from harness import Part, Picture, cells
from manual import table

FADING_TRIALS = 30


def figure(name: str) -> Figure:
    return FIGURES[name](Trials(), name)


def picture(name: str, drawn: Figure) -> Picture:
    return Picture(f"study/{name}.png", drawn.title, as_png(drawn))


def curves(drawn: Figure, panel: int) -> dict[str, Curve]:
    return {curve.label: curve for curve in drawn.panels[panel].curves}


def percent(rate: float) -> str:
    return "" if np.isnan(rate) else f"{rate:.1%}"


def report_ranking() -> Iterator[str | Picture]:
    rows: dict[str, dict[str, list[str]]] = {}
    for kind in ("sg", "rls"):
        for name in (f"ber-{kind}", f"bounds-{kind}"):
            drawn = figure(name)
            if name == "ber-rls":
                yield picture(name, drawn)
            for label, sinr in curves(drawn, 1).items():
                ber = curves(drawn, 0)[label].mean.mean()
                row = [f"{sinr.mean.mean():.1f}", f"{ber:.4f}", percent(sinr.update_rate[0])]
                rows.setdefault(label.replace(f"-{kind.upper()}", ""), {})[kind] = row
    sg, rls = ([f"{kind}: SINR, dB", "BER", "Updates"] for kind in ("SG", "RLS"))
    yield table(["Receiver", *sg, *rls], [[k, *row["sg"], *row["rls"]] for k, row in rows.items()])


def report_fading() -> str:
    fading = partial(scenarios.dynamic, doppler_cycles_per_symbol=1e-4, normalize_fading=True)
    rows = []
    for kind in ("sg", "rls"):
        receivers = {
            "every": study.baseline(f"ccm-{kind}", forgetting=0.995),
            "selected": study.baseline(f"paper-sm-ccm-{kind}"),
        }
        scores = study.compare(receivers, fading, trials=FADING_TRIALS).values()
        rows.append([kind.upper(), *cells(".1f", [score.sinr_db.mean() for score in scores])])
    return table(["Recursion", "CCM with `forgetting=0.995`, dB", "SM-CCM, γ=0.65, dB"], rows)


def report_sweep() -> str:
    drawn, shown = figure("ber-sweep"), [0, 2, 5]
    by_ebn0, by_users = curves(drawn, 1), curves(drawn, 3)
    heading = [f"10 users at {db} dB" for db in drawn.panels[1].curves[0].x[shown]]
    heading += [f"{users} users at 15 dB" for users in drawn.panels[3].curves[0].x[shown]]
    rows = [
        [label, *cells(".1f", [*curve.mean[shown], *by_users[label].mean[shown]])]
        for label, curve in by_ebn0.items()
    ]
    return table(["Receiver", *heading], rows)


def report_channel() -> str:
    rows = [
        [
            label,
            *cells(".1f", [curve.mean[curve.x < 1500][-1], curve.mean[-1]]),
            percent(curve.update_rate[0]),
        ]
        for label, curve in curves(figure("channel"), 0).items()
    ]
    return table(["Estimator", "Before the users join, dB", "At the end", "Updates"], rows)


def report_interference() -> str:
    drawn, rows = figure("interference"), []
    (truth, *powers), (amplitude, *amplitudes) = (panel.curves for panel in drawn.panels)
    ends = [(truth.x > end - 500) & (truth.x < end) for end in (1000, 2000, 3000)]
    for power, own in zip(powers, amplitudes, strict=True):
        errors_db = [np.mean((power.mean - truth.mean)[end]) for end in ends]
        worst = max(abs(np.mean((own.mean / amplitude.mean)[end]) - 1) for end in ends)
        rows.append([power.label, *cells("+.1f", errors_db), f"{worst:.1%}"])
    heading = ["Tracker", "Phase 1, dB", "Phase 2", "Phase 3"]
    return table([*heading, "Largest error in the amplitude"], rows)


def report_mse() -> Iterator[str | Picture]:
    rows = []
    for kind in ("static", "fading"):
        drawn = figure(f"mse-{kind}")
        yield picture(f"mse-{kind}", drawn)
        late = curves(drawn, 1)
        for label, simulated in late.items():
            if label.endswith(" simulated"):
                gamma = label.split()[0]
                for words, call in (("", "learning_curve"), (", steady state", "steady_state")):
                    errors_db = late[f"{gamma} theory{words}"].mean - simulated.mean
                    rows.append([kind, gamma, f"`{call}`", *cells("+.2f", errors_db)])
    levels = [f"{db} dB" for db in drawn.panels[1].curves[0].x]
    yield table(["Channel", "Bound", "Prediction", *levels], rows)


def report_picture(name: str) -> list[Picture]:
    return [picture(name, figure(name))]


PARTS = {
    "ranking": Part(report_ranking),
    "fading": Part(report_fading),
    "sweep": Part(report_sweep),
    "channel": Part(report_channel),
    "interference": Part(report_interference),
    "mse": Part(report_mse),
    "update-rate": Part(partial(report_picture, "update-rate")),
    "selection": Part(partial(report_picture, "selection")),
}

if __name__ == "__main__":
    harness.main(__doc__, PARTS)
