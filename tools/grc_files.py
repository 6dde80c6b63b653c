# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC files of the blocks that take settings: a template in grc/, filled from the table."""

import re
import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml
from gnuradio.smccm import smccm_python as core

Row = dict[str, Any]

_TEMPLATES = Path(__file__).with_name("grc")
_ALGORITHMS = {row["name"]: row for row in core.algorithm_table()}
_DESPREADER = core.despreader_setting_table()
_CODE = core.gold(5, 7)

_FIELD_IDS = {"max_offset_cycles_per_symbol": "max_offset"}
_FIELD_TYPES = {"bool": "bool", "int": "int", "float": "real", "list[complex]": "complex_vector"}
_OPTION_LABELS = {
    **{name: row["label"] for name, row in _ALGORITHMS.items()},
    **{name: name.upper() for name in [*core.modulations, "pdb", "pidb"]},
    "auto": "Automatic",
    "power": "Power step",
    "inverse": "Inverse iteration",
}


@dataclass(frozen=True)
class Block:
    """It shows each of `settings` that one of its `algorithms` uses."""

    name: str
    settings: list[Row]
    algorithms: list[str]
    defaults: dict[str, Any]
    template: str = ""  # if not its name
    words: dict[str, str] = field(default_factory=dict)


def _only(rows: list[Row], *names: str) -> list[Row]:
    return [row for row in rows if row["name"] in names]


def _without(rows: list[Row], *names: str) -> list[Row]:
    return [row for row in rows if row["name"] not in names]


def _despreader(name: str, algorithms: list[str], default: str, **words: str) -> Block:
    defaults = core.default_settings(_CODE).replace(algorithm=default).as_dict()
    return Block(name, _DESPREADER, algorithms, defaults, "despreader", words)


def _blocks() -> list[Block]:
    defaults = core.default_settings(_CODE).as_dict()
    blind = [name for name, row in _ALGORITHMS.items() if row["blind"]]
    radio = core.ReceiverSettings(samples_per_chip=2.5, rolloff=0.35).as_dict()
    return [
        _despreader(
            "despreader",
            list(_ALGORITHMS),
            "rake",
            label="Despreader (Any Algorithm)",
            summary="Chips in, one soft symbol out for each code period, by any algorithm: the "
            "SM-CCM receivers, or the baselines to compare them with. For a RAKE that knows the "
            "channel, take Channel from CDMA Source, with Start Symbols 0 and Known Amplitude 1.",
        ),
        *(
            _despreader(
                f"sm_ccm_{kind}_despreader",
                [f"sm-ccm-{kind}", f"paper-sm-ccm-{kind}"],
                f"sm-ccm-{kind}",
                label=f"SM-CCM-{kind.upper()} Despreader",
                summary="Chips in, one soft symbol out for each code period, by set-membership "
                f"constrained constant-modulus {method}. Only the code is needed. The default "
                "algorithm refines the filter with its own decisions once locked; the paper's is "
                "that of de Lamare and Diniz.",
            )
            for kind, method in [
                ("rls", "RLS"),
                ("sg", "gradient steps: cheaper than RLS, and slower to adapt"),
            ]
        ),
        Block(
            "blind_channel_estimator",
            _without(_DESPREADER, "track_phase", "nu", "start_symbols", "amplitude"),
            [name for name in blind if name not in ("sm-ccm-rls", "sm-ccm-sg", "rake")],
            core.channel_estimator_settings(_CODE).as_dict(),
        ),
        Block(
            "pidb_bound_tracker",
            _only(
                _DESPREADER,
                "modulation",
                "paths",
                "antennas",
                "alpha",
                "beta",
                "tau",
                "noise_power",
            ),
            [defaults["algorithm"]],
            defaults,
        ),
        Block(
            "cdma_receiver",
            _only(_DESPREADER, "algorithm", "modulation", "paths", "antennas", "update_rate")
            + _without(core.receiver_setting_table(), "start_sample"),
            blind,
            defaults | radio,
        ),
    ]


class _Field:
    """One setting in one block."""

    def __init__(self, row: Row, block: Block) -> None:
        self.row, self.name, self.default = row, row["name"], block.defaults[row["name"]]
        self.id = _FIELD_IDS.get(self.name, self.name)
        self.choices = block.algorithms if self.name == "algorithm" else row["choices"]
        self.users = [name for name in block.algorithms if name in row["algorithms"]]
        others = [name for name in block.algorithms if name not in self.users]
        self.condition = ""
        if others:
            few_users = len(self.users) <= len(others)
            self.condition = (
                f"algorithm in {self.users}" if few_users else f"algorithm not in {others}"
            )
        self.dtype = _FIELD_TYPES.get(row["type"], "raw")
        if self.choices:  # GRC lets a variable drive a string, but not an enum
            self.dtype = "string" if row["live"] else "enum"

    def parameter(self) -> str:
        entry = {"id": self.id, "label": self.row["label"], "category": self.row["tab"]}
        entry |= {"dtype": self.dtype, "default": str(self.default), "options": self.choices}
        entry["option_labels"] = [_OPTION_LABELS.get(c, c.capitalize()) for c in self.choices]
        shown = "part" if self.row["tab"] else "none"
        entry["hide"] = (
            f"${{ '{shown}' if {self.condition} else 'all' }}" if self.condition else shown
        )
        entry = {key: value for key, value in entry.items() if value}
        flow_style = None if self.choices else False
        return yaml.dump(
            [entry], sort_keys=False, default_flow_style=flow_style, width=1000
        ).strip()

    def check(self) -> str:
        if self.dtype == "string":
            return f"- ${{ {self.id} in {self.choices} }}"
        if self.name == "training":
            return f"- ${{ len(training) > 0 or not ({self.condition}) }}"
        if not self.row["range"]:
            return ""
        unset = f"{self.id} is None or " if self.row["type"].endswith("None") else ""
        low, high = self.row["range"]
        return f"- ${{ {unset}{low:g} <= {self.id} <= {high:g} }}"

    def argument(self) -> str:
        value = f"'${{{self.id}}}'" if self.dtype == "enum" else f"${{{self.id}}}"
        line = f"{self.name}={value},"
        return f"% if {self.condition}:\n{line}\n% endif" if self.condition else line

    def callback(self) -> str:
        return f"- set_{self.name}(${{{self.id}}})" if self.row["live"] else ""

    def documentation(self) -> str:
        meaning = self.row["meaning"].replace("`", "").replace("Unset,", "At None,")
        return f"{self.row['label']}: {meaning[0].lower()}{meaning[1:]}"


def _block_file(block: Block) -> str:
    fields = [each for row in block.settings if (each := _Field(row, block)).users]
    parts = {
        "parameters": "\n".join(each.parameter() for each in fields),
        "asserts": "\n".join(filter(None, (each.check() for each in fields))),
        "arguments": "\n".join(each.argument() for each in fields),
        "callbacks": "\n".join(filter(None, (each.callback() for each in fields))),
        "documentation": "\n\n".join(each.documentation() for each in fields),
        "name": block.name,
        **block.words,
    }
    template = _TEMPLATES / f"{block.template or block.name}.yml.in"
    licence, text = template.read_text().split("\n", 1)
    text = re.sub(r"(?m)^( *)@(\w+)$", lambda at: textwrap.indent(parts[at[2]], at[1]), text)
    text = re.sub(r"@(\w+)", lambda at: parts[at[1]], text)
    return f"{licence}\n# Written by tools/generate.py from tools/grc/{template.name}.\n{text}"


def block_files() -> dict[str, str]:
    return {f"smccm_{block.name}.block.yml": _block_file(block) for block in _blocks()}
