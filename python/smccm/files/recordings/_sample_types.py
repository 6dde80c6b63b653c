# SPDX-License-Identifier: GPL-3.0-or-later
"""How one sample is stored, and its conversion to complex64."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class SampleType:
    """An I component, followed by a Q component unless the sample is real."""

    kind: str  # "f", "i" or "u", as in NumPy
    component_bytes: int
    big_endian: bool = False
    real: bool = False
    full_scale_bits: int | None = None  # if an integer uses fewer than it has

    @property
    def name(self) -> str:
        """The type as --format and SigMF spell it, without the byte order."""
        return f"{'r' if self.real else 'c'}{self.kind}{8 * self.component_bytes}"

    @property
    def datatype(self) -> str | None:
        """As SigMF spells it, if it has such a type."""
        if self.component_bytes not in ((4, 8) if self.kind == "f" else (1, 2, 4)):
            return None
        return self.name + (
            "" if self.component_bytes == 1 else "_be" if self.big_endian else "_le"
        )

    @property
    def sample_bytes(self) -> int:
        return (1 if self.real else 2) * self.component_bytes

    def to_complex64(self, stored: NDArray[np.uint8]) -> NDArray[np.complex64]:
        """Convert rows of `sample_bytes` bytes to a new array, with integer full scale at 1."""
        width_bytes = self.component_bytes
        stored = np.ascontiguousarray(stored).reshape(-1)
        if width_bytes == 3:
            # NumPy has no 24-bit type. Only WAV has, so these are little-endian.
            widened = np.zeros((stored.size // 3, 4), np.uint8)
            widened[:, 1:] = stored.reshape(-1, 3)
            stored, width_bytes = widened.reshape(-1), 4
        components = stored.view(f"{'>' if self.big_endian else '<'}{self.kind}{width_bytes}")
        full_scale = 2.0 ** ((self.full_scale_bits or 8 * width_bytes) - 1)
        if self.kind == "u":
            # Centring in float32 would round away a weak 32-bit signal.
            components = components.astype(np.float64) - full_scale
        # The receiver counts and reports samples that are not finite.
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = components.astype(np.float32)
        if self.kind != "f":
            scaled /= full_scale
        return scaled.astype(np.complex64) if self.real else scaled.view(np.complex64)


RAW_FORMATS = {
    "cf32": SampleType("f", 4),
    "cf64": SampleType("f", 8),
    "ci16": SampleType("i", 2),
    "ci8": SampleType("i", 1),
    "cu8": SampleType("u", 1),
    "cu16": SampleType("u", 2),
    "rf32": SampleType("f", 4, real=True),
    "ri16": SampleType("i", 2, real=True),
    "ri8": SampleType("i", 1, real=True),
    "ru8": SampleType("u", 1, real=True),
}
FORMAT_OPTION = "--format cf32|ci16|ci8|cu8, or for real ones rf32|ri16|ri8|ru8"
