# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata with the smccm extension, which docs/smccm.sigmf-ext.md specifies."""

import json
from pathlib import Path
from typing import Any

from ..smccm_python import modulations, version
from .outputs import OutputFile

__all__ = ["base_name", "stated_signal", "write_metadata"]


def base_name(name: Path) -> Path:
    is_sigmf = name.suffix.lower() in (".sigmf", ".sigmf-meta", ".sigmf-data")
    return name.with_suffix("") if is_sigmf else name


def stated_signal(global_object: dict[str, Any], wanted: list[str], name: str) -> dict[str, Any]:
    """Those of chip_rate, rolloff and modulation that are wanted and stated."""
    scenario = global_object.get("smccm:scenario")
    fields = scenario if isinstance(scenario, dict) else {}
    stated = {key: global_object.get(f"smccm:{key}", fields.get(key)) for key in wanted}
    for key, value in stated.items():
        is_positive = type(value) in (int, float) and 0 < value < 1e300
        if value is not None and not (value in modulations if key == "modulation" else is_positive):
            raise ValueError(
                f"{name}: {key} cannot be {json.dumps(value)[:60]}; mend the metadata, "
                f"or give --{key.replace('_', '-')}"
            )
    return {key: value for key, value in stated.items() if value is not None}


def write_metadata(
    path: Path,
    *,
    sample_rate_hz: float,
    description: str,
    extension_version: str,
    fields: dict[str, Any],
    frequency_hz: float | None = None,
) -> None:
    """For complex floats. `fields` are those of the smccm extension, without its prefix."""
    tuning = {} if frequency_hz is None else {"core:frequency": frequency_hz}
    metadata = {
        "global": {
            "core:version": "1.2.0",
            "core:datatype": "cf32_le",
            "core:sample_rate": sample_rate_hz,
            "core:recorder": f"gr-smccm {version}",
            "core:description": description,
            "core:extensions": [{"name": "smccm", "version": extension_version, "optional": True}],
            **{f"smccm:{name}": value for name, value in fields.items()},
        },
        "captures": [{"core:sample_start": 0, **tuning}],
        "annotations": [],
    }
    with OutputFile(path) as file:
        file.write(json.dumps(metadata, indent=1).encode())
