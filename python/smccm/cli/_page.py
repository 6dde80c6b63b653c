# SPDX-License-Identifier: GPL-3.0-or-later
"""`decode --plot`: one page of what was heard."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter

from .. import smccm_python as core
from ._decoder import Decoder
from ._history import History, PowerTrace
from ._stream import Signal

_MOST_NAMED_CODES = 8
_SHOWN_RANGE_DB = 70
_Heard = list[tuple[Signal, History]]


def draw(recordings: list[str], decoder: Decoder, powers: list[PowerTrace]) -> Figure:
    """The search and the symbols are those of the first code that locked, or that came nearest."""
    streams = decoder.streams
    heard = [(each.signal, each.history) for each in streams if each.history and each.history.locks]
    shown = next((n for n, each in enumerate(streams) if each.history and each.history.locks), None)
    if shown is None:
        shown, summary = decoder.diagnosis().best_code, decoder.diagnosis().describe()
    else:
        locks, packets = (
            sum(len(history.locks) for _, history in heard),
            sum(each.packets for each in streams),
        )
        summary = f"{len(heard)} of {len(streams)} codes heard; locks: {locks}; packets: {packets}"
    signal, search = streams[shown].signal, decoder.search(shown)
    if heard and max(search.strengths, default=0) < 1:  # locked at the timing given
        search = decoder.plain_search(shown)

    antennas = decoder.antenna_entry()
    top = "ABCD" if antennas else "ABC"
    figure = Figure(figsize=(4 * len(top), 8.5), layout="constrained")
    panels = figure.subplot_mosaic(
        ";".join([top, *(name * len(top) for name in "PSFL")]),
        height_ratios=[3, 1, 1, 1, 1 + len(heard) / 20],
    )
    if antennas:
        _draw_antennas(panels["D"], antennas)
    lines = f"{', '.join(Path(name).name for name in recordings)}: {summary}".splitlines()
    title = "\n".join(textwrap.fill(line, 150, subsequent_indent="    ") for line in lines)
    figure.suptitle(title.replace("$", r"\$"), x=0.01, ha="left", fontsize=10)
    _draw_spectrum(panels["A"], decoder, signal)
    _draw_search(panels["B"], search, signal)
    if heard and max(search.strengths, default=0) < 1:
        _note(panels["B"], "locked without this search")
    elif not search.strengths:
        _note(panels["B"], "no search ran")
    _draw_symbols(panels["C"], search, signal, heard[0][1] if heard else None)

    timelines = [panels[name] for name in "PSFL"]
    rate_hz = signal.rates.sample_rate_hz
    _draw_timelines(timelines, heard, powers, 1 / (rate_hz or 1))
    if not heard and search.candidate_symbols:
        at = search.candidate_sample / (rate_hz or 1)
        panels["S"].plot(at, search.candidate_sinr_db, "x", color="C3", label="best candidate")
        panels["S"].axhline(search.needed_sinr_db, color="k", ls=":", label="least for a lock")
        panels["S"].legend(loc="center right", fontsize=8)
    elif not heard:
        panels["S"].set_yticks([])
        _note(panels["S"], "no candidate")
    for axes in timelines:
        axes.set_xlim(0, max(1, decoder.samples) / (rate_hz or 1))
        axes.tick_params(labelbottom=axes is timelines[-1])
    timelines[-1].set_xlabel("Time (s)" if rate_hz else "Sample")
    panels["F"].set_ylabel(f"Carrier\n({'Hz' if rate_hz else 'cycles/symbol'})")
    return figure


def _decibels(powers: np.ndarray) -> np.ndarray:
    least = max(np.max(powers, initial=0) * 10 ** (-_SHOWN_RANGE_DB / 10), 1e-300)
    return 10 * np.log10(np.maximum(powers, least))


def _note(axes: Axes, text: str) -> None:
    axes.text(
        0.5, 0.5, text, ha="center", va="center", color="0.4", fontsize=9, transform=axes.transAxes
    )


def _draw_spectrum(axes: Axes, decoder: Decoder, signal: Signal) -> None:
    cycles, powers, _ = decoder.excerpt.spectrum()
    scale = signal.rates.sample_rate_hz or 1
    centre, half = (
        signal.settings.get("offset_cycles_per_sample", 0),
        0.5 / signal.rates.samples_per_chip,
    )
    axes.axvspan(
        scale * (centre - half),
        scale * (centre + half),
        color="C2",
        alpha=0.15,
        label="where the options expect it",
    )
    axes.plot(scale * cycles, _decibels(powers), lw=1)
    axes.set(
        title="Spectrum of the strongest stretch", ylabel="Power (dB)", xlim=(-scale / 2, scale / 2)
    )
    axes.set_xlabel("Offset (Hz)" if signal.rates.sample_rate_hz else "Offset (cycles a sample)")
    if signal.rates.sample_rate_hz:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend(loc="lower center", fontsize=8)


def _draw_search(axes: Axes, search: core.SearchReport, signal: Signal) -> None:
    axes.set(
        title=f"Best dwell for {signal.name[:24]}",
        xlabel="Code phase (chips)",
        ylabel="Over the threshold (dB)",
    )
    if not search.strengths:
        return
    carriers = search.carriers_cycles_per_symbol
    strengths_db = _decibels(np.reshape(search.strengths, (len(carriers), -1)))
    chips = (
        np.array(search.start_samples) - search.start_samples[0]
    ) / signal.rates.samples_per_chip
    best = int(strengths_db.max(axis=1).argmax())
    hertz = signal.to_hz(carriers[best])
    name = f"{carriers[best]:+.2f} cycles a symbol" if hertz is None else f"{hertz:+.0f} Hz"
    axes.fill_between(
        chips,
        strengths_db.min(axis=0),
        strengths_db.max(axis=0),
        color="0.85",
        label="all carriers",
    )
    axes.plot(
        chips, strengths_db[best], ".-" if len(chips) < 100 else "-", lw=1, label=f"at {name}"
    )
    axes.axhline(0, color="k", ls=":")
    axes.margins(y=0.3)
    axes.legend(loc="upper center", ncol=2, fontsize=8)


def _draw_symbols(
    axes: Axes, search: core.SearchReport, signal: Signal, history: History | None
) -> None:
    symbols = history.symbols if history else np.array(search.candidate_symbols, complex)
    axes.plot(symbols.real, symbols.imag, ".", ms=3, alpha=0.4, color="C0" if history else "C3")
    title = f"Symbols of {signal.name[:24]}" if history else "The best candidate's symbols"
    axes.set(title=title, xlim=(-2, 2), ylim=(-2, 2), xlabel="I", ylabel="Q", aspect="equal")
    if not len(symbols):
        _note(axes, "no candidate")


def _draw_antennas(axes: Axes, entry: dict[str, Any]) -> None:
    """Each has the colour of its input's trace."""
    together_db, antennas = entry["sinr_db"], entry["each"]
    for index, each in enumerate(antennas):
        for shift, key, alpha in ((-0.2, "alone_sinr_db", 1), (0.2, "without_sinr_db", 0.35)):
            if each[key] is None:
                axes.text(
                    index + shift, 0, " no lock", rotation=90, ha="center", va="bottom", fontsize=8
                )
            else:
                axes.bar(index + shift, each[key], 0.38, color=f"C{index}", alpha=alpha)
    keys = [Patch(color="0.3", label="alone"), Patch(color="0.3", alpha=0.35, label="all but it")]
    if together_db is not None:
        keys.append(axes.axhline(together_db, color="k", ls="--", label="together"))
    names = [Path(each["name"]).name[-10:] + "\nleft out" * (not each["used"]) for each in antennas]
    axes.set_xticks(range(len(names)), [name.replace("$", r"\$") for name in names], fontsize=8)
    axes.set(title="What each antenna adds", xlabel="Antenna", ylabel="SINR (dB)")
    axes.set(
        xlim=(-0.6, len(names) - 0.4),
        ylim=(min(0, axes.dataLim.y0), 1.25 * max(10, axes.dataLim.y1)),
    )
    axes.legend(handles=keys, loc="upper center", ncol=3, fontsize=8)


def _draw_timelines(
    panels: list[Axes], heard: _Heard, powers: list[PowerTrace], sample_time: float
) -> None:
    power_axes, sinr_axes, carrier_axes, lock_axes = panels
    levels_db = _decibels(np.transpose([power.powers() for power in powers]))
    times = (np.arange(len(levels_db)) + 0.5) * powers[0].span_samples * sample_time
    if len(powers) == 1:
        power_axes.plot(times, levels_db, color="0.3", lw=0.8)
    else:
        power_axes.plot(times, levels_db, lw=0.8)
    power_axes.set_ylabel("Input (dB)")
    sinr_axes.set_ylabel("SINR (dB)")
    for row, (signal, history) in enumerate(heard):
        colour = f"C{row % 10}"
        # Each lock's last reading holds to its end, and NaN breaks the line there.
        samples, sinrs_db, carriers = np.transpose(
            [
                reading
                for _, last, readings in history.locks
                for reading in (*readings, (last, *readings[-1][1:]), (np.nan,) * 3)
            ]
        )
        sinr_axes.plot(samples * sample_time, sinrs_db, color=colour)
        carrier_axes.plot(samples * sample_time, carriers * (signal.to_hz(1) or 1), color=colour)
        spans = [
            (first * sample_time, (last - first) * sample_time) for first, last, _ in history.locks
        ]
        lock_axes.broken_barh(spans, (row - 0.35, 0.7), color=colour, alpha=0.6)
        starts = [packet.first_sample * sample_time for packet in history.packets]
        lock_axes.vlines(starts, row - 0.35, row + 0.35, color="k", lw=0.7)
    carrier_axes.ticklabel_format(axis="y", useOffset=False)
    named = heard[:: -(-len(heard) // _MOST_NAMED_CODES) or 1]
    lock_axes.set_yticks(
        [heard.index(each) for each in named], [signal.name[:12] for signal, _ in named], fontsize=8
    )
    lock_axes.set_ylabel("Locks, and\npackets (|)")
    if not heard:
        for axes in (carrier_axes, lock_axes):
            axes.set_yticks([])
            _note(axes, "no lock")
        sinr_axes.margins(y=0.4)
