# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata with the smccm extension, which docs/smccm.sigmf-ext.md specifies."""

import json
from pathlib import Path
from typing import Any

from ..smccm_python import modulations, version
from .outputs import OutputFile, is_standard_output

__all__ = ["EXTENSION", "new_document", "pair_named", "stated_signal", "write_document"]

EXTENSION = {"name": "smccm", "version": "1.3.0", "optional": True}


def pair_named(name: Path) -> tuple[Path | None, Path]:
    """The metadata's file and the samples'. Standard output takes the samples alone."""
    if is_standard_output(name):
        return None, name
    is_sigmf = name.suffix.lower() in (".sigmf", ".sigmf-meta", ".sigmf-data")
    base = name.with_suffix("") if is_sigmf else name
    return Path(f"{base}.sigmf-meta"), Path(f"{base}.sigmf-data")


def stated_signal(global_object: dict[str, Any], wanted: list[str], name: str) -> dict[str, Any]:
    """Those of chip_rate, rolloff and modulation that are wanted and stated."""
    scenario = global_object.get("smccm:scenario")
    fields = scenario if isinstance(scenario, dict) else {}
    stated = {key: global_object.get(f"smccm:{key}", fields.get(key)) for key in wanted}
    for key, value in stated.items():
        is_positive = isinstance(value, int | float) and 0 < value < 1e300
        if value is not None and not (value in modulations if key == "modulation" else is_positive):
            raise ValueError(
                f"{name}: {key} cannot be {json.dumps(value)[:60]}; mend the metadata, "
                f"or give --{key.replace('_', '-')}"
            )
    return {key: value for key, value in stated.items() if value is not None}


def new_document(
    sample_rate_hz: float | None, description: str, fields: dict[str, Any]
) -> dict[str, Any]:
    """For complex floats. `fields` are those of the smccm extension, without its prefix."""
    return {
        "global": {
            "core:version": "1.2.0",
            "core:datatype": "cf32_le",
            **({"core:sample_rate": sample_rate_hz} if sample_rate_hz else {}),
            "core:recorder": f"gr-smccm {version}",
            "core:description": description,
            "core:extensions": [dict(EXTENSION)],
            **{f"smccm:{name}": value for name, value in fields.items()},
        },
        "captures": [{"core:sample_start": 0}],
        "annotations": [],
    }


def write_document(path: Path, document: dict[str, Any]) -> None:
    with OutputFile(path) as file:
        file.write(json.dumps(document, indent=1).encode())
