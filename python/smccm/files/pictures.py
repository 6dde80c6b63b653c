# SPDX-License-Identifier: GPL-3.0-or-later
"""Matplotlib figures to an output."""

import io
from pathlib import Path
from typing import Any

from .outputs import OutputFile, is_standard_output

__all__ = ["check_picture_name", "save_picture"]


def _format_of(path: Path) -> str:
    return "png" if is_standard_output(path) else path.suffix.lower()[1:] or "png"


def check_picture_name(path: Path) -> None:
    """Before the work that the picture will show."""
    from matplotlib.backend_bases import FigureCanvasBase

    if _format_of(path) not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"{path} names no kind of picture; end it in .png, .svg or .pdf")


def save_picture(figure: Any, path: Path, dpi: int) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=_format_of(path), dpi=dpi)
    with OutputFile(path) as file:
        file.write(picture.getvalue())
