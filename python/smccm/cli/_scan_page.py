# SPDX-License-Identifier: GPL-3.0-or-later
"""`scan --plot`: one page of the evidence."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ..scanner import Evidence, Scan

_SHOWN_CHIPS, _SHOWN_PERIODS, _MOST_NAMED = 128, 12, 12


def draw(recordings: list[str], found: Scan, rate_hz: float | None) -> Figure:
    figure = Figure(figsize=(12, 8.5), layout="constrained")
    panels = figure.subplot_mosaic("AB;CD;EE", height_ratios=[3, 3, 1.5 + len(found.signals) / 12])
    names = ", ".join(Path(name).name for name in recordings)
    title = f"{names}: {len(found.signals)} read, {len(found.unread)} known only in part"
    figure.suptitle(title.replace("$", r"\$"), x=0.01, ha="left", fontsize=10)
    _draw_spectrum(panels["A"], found, rate_hz)
    _draw_comb(panels["B"], found._evidence)
    panels["C"].set(title="The first signal's chips, with the others taken out", xlabel="Chip")
    panels["D"].set(
        title="Its symbols", xlim=(-2, 2), ylim=(-2, 2), xlabel="I", ylabel="Q", aspect="equal"
    )
    if found.signals:
        _draw_chips(panels["C"], found._evidence.soft_chips)
        symbols = found._evidence.symbols
        panels["D"].plot(symbols.real, symbols.imag, ".", ms=3, alpha=0.4)
    else:
        for name in "CDE":
            _note(panels[name], "no signal was read")
    _draw_spans(panels["E"], found, rate_hz)
    return figure


def _note(axes: Axes, text: str) -> None:
    axes.set_yticks([])
    axes.text(0.5, 0.5, text, ha="center", va="center", color="0.4", transform=axes.transAxes)


def _draw_spectrum(axes: Axes, found: Scan, rate_hz: float | None) -> None:
    powers, scale = np.fft.fftshift(found._evidence.powers), rate_hz or 1
    levels_db = 10 * np.log10(powers / (powers.max(initial=0) + 1e-300) + 1e-7)
    axes.plot(scale * np.linspace(-0.5, 0.5, len(powers), endpoint=False), levels_db, "0.3", lw=1)
    for number, signal in enumerate(found.signals):
        edges = signal.offset_cycles_per_sample + np.array([-0.5, 0.5]) / signal.samples_per_chip
        height = 0.05 + 0.3 * number / len(found.signals)
        axes.plot(
            scale * edges, [height] * 2, f"C{number % 10}", transform=axes.get_xaxis_transform()
        )
    axes.set(
        title="Spectrum, and each signal's chip rate",
        ylabel="Power (dB)",
        xlim=(-scale / 2, scale / 2),
    )
    axes.set_xlabel("Offset (Hz)" if rate_hz else "Offset (cycles a sample)")
    if rate_hz:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def _draw_comb(axes: Axes, evidence: Evidence) -> None:
    axes.set(title="How much the signal resembles itself later", xlabel="Lag (samples)")
    if not evidence.period_samples:
        _note(axes, "nothing repeats")
        return
    lags = evidence.lag_step * np.arange(len(evidence.lag_deviations))
    period = evidence.period_samples
    shown = (lags > period / 2) & (lags < (_SHOWN_PERIODS + 0.5) * period)
    axes.plot(lags[shown], evidence.lag_deviations[shown], lw=0.8)
    teeth = np.arange(period, lags[shown][-1], period)
    axes.plot(
        teeth,
        0 * teeth + 0.03,
        "^C3",
        transform=axes.get_xaxis_transform(),
        label=f"every {period:.6g} samples",
    )
    axes.set_ylabel("Deviations over the rest")
    axes.margins(y=0.2)
    axes.legend(loc="upper right", fontsize=8)


def _draw_chips(axes: Axes, soft_chips: np.ndarray) -> None:
    shown = soft_chips[:_SHOWN_CHIPS] / np.abs(soft_chips).mean()
    axes.bar(range(len(shown)), shown, 0.8)
    axes.set(ylabel="Measured value", ylim=(-2, 2))


def _draw_spans(axes: Axes, found: Scan, rate_hz: float | None) -> None:
    scale = 1 / (rate_hz or 1)
    for number, signal in enumerate(found.signals):
        spans = [(scale * first, scale * (last - first)) for first, last in signal.spans]
        axes.broken_barh(spans, (number - 0.35, 0.7), color=f"C{number % 10}", alpha=0.7)
    rows = range(len(found.signals))[:: -(-len(found.signals) // _MOST_NAMED) or 1]
    axes.set_yticks(
        rows, [found.signals[row].name or f"signal {row + 1}" for row in rows], fontsize=8
    )
    axes.set(title="When each is on", xlabel="Time (s)" if rate_hz else "Sample")
    axes.set_xlim(scale * found.first_sample, scale * max(found.end_sample, found.first_sample + 1))
