# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure as the bytes of a PNG and of a CSV file."""

import csv
import io
import textwrap

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes

from ._curves import Curve, Figure, Panel

_INTERVALS = "Bands are 95% bootstrap intervals over the trials."
_NO_ERRORS = "A point without a bit error is left out."


def as_csv(figure: Figure) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["x_name", "y_name", "curve", "x", "mean", "low", "high", "update_rate"])
    for panel in figure.panels:
        for line in panel.curves:
            for row in zip(line.x, line.mean, line.low, line.high, line.update_rate, strict=True):
                numbers = ["" if np.isnan(value) else f"{value:.6g}" for value in row]
                writer.writerow([panel.x_label, panel.y_label, line.label, *numbers])
    return text.getvalue().encode()


def as_png(figure: Figure) -> bytes:
    rows = -(-len(figure.panels) // 2)
    columns = min(len(figure.panels), 2)
    legend_rows = -(-max(len(panel.curves) for panel in figure.panels) // 2)
    height_inches = 0.9 + rows * (3.6 + 0.18 * legend_rows)
    canvas = matplotlib.figure.Figure((4 + 4 * columns, height_inches), layout="constrained")
    for index, panel in enumerate(figure.panels):
        _draw(canvas.add_subplot(rows, columns, index + 1), panel)
    canvas.suptitle(figure.title)
    notes = [figure.note, _INTERVALS, _NO_ERRORS * any(panel.log_y for panel in figure.panels)]
    canvas.supxlabel(textwrap.fill(" ".join(notes), 60 + 60 * columns), fontsize=8)
    image = io.BytesIO()
    canvas.savefig(image, format="png", dpi=100)
    return image.getvalue()


def _draw(axes: Axes, panel: Panel) -> None:
    for index, line in enumerate(panel.curves):
        shown = line.mean > 0 if panel.log_y else np.isfinite(line.mean)
        style = {"color": f"C{index}", "linewidth": 1.3, "marker": ".", "markersize": 4}
        style |= line.style
        axes.plot(line.x, np.where(shown, line.mean, np.nan), label=_legend(line), **style)
        axes.fill_between(
            line.x, line.low, line.high, shown.tolist(), color=style["color"], alpha=0.13, lw=0
        )
        if len(line.x) == 1:
            axes.vlines(line.x, line.low, line.high, color=style["color"])
    if panel.log_y:
        means = np.concatenate([line.mean for line in panel.curves])
        axes.set_ylim(means[means > 0].min(initial=0.01) / 2, 0.6)
        axes.set_yscale("log")
        x = panel.curves[0].x
        axes.set_xlim(x[0] - 0.05 * np.ptp(x), x[-1] + 0.05 * np.ptp(x))
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, fontsize=8, frameon=False)


def _legend(line: Curve) -> str:
    if np.isnan(line.update_rate).all():
        return line.label
    low, high = f"{line.update_rate.min():.0%}", f"{line.update_rate.max():.0%}"
    return f"{line.label} (UR {low if low == high else f'{low[:-1]}-{high}'})"
