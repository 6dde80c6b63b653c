# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC block files against the blocks behind them."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from gnuradio import smccm
from gnuradio.smccm import smccm_python as core
from mako.template import Template

ROOT = Path(__file__).resolve().parents[1]
BLOCKS = {
    block["id"].removeprefix("smccm_"): block
    for block in (yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.yml")))
}
ITEM_BYTES = {"complex": 8, "float": 4, "byte": 1}
CODE = smccm.codes.load("gold31:7")
LIVE_VALUES = {
    **{"bound": "pidb", "update_rate": 0.3, "gamma": 0.4, "alpha": 5.0, "beta": 0.1, "tau": 0.2},
    **{"step_size": 0.3, "forgetting": 0.99, "refine": False, "weight_limit": 2.0},
    **{"noise_power": 0.01, "frozen": True, "ebn0_db": 9.0},
}


class Form:
    """A block file with its fields filled in, read as GRC reads it."""

    def __init__(self, name, **changes):
        self.file = BLOCKS[name]
        self.code, self.values = {"id": "block"}, {}
        for field in self.file["parameters"]:
            text = str(changes.get(field["id"], field["default"]))
            literal = field["dtype"] in ("enum", "string")
            self.code[field["id"]] = repr(text) if field["dtype"] == "string" else text
            self.values[field["id"]] = text if literal else eval(text, {"smccm": smccm})

    def evaluate(self, text):
        expression = re.fullmatch(r"\$\{(.*)\}", str(text))
        return eval(expression[1], {"smccm": smccm, **self.values}) if expression else text

    def render(self, template):
        return Template(template, strict_undefined=True).render(**self.code).strip()

    def build(self):
        assert all(map(self.evaluate, self.file["asserts"]))
        holder = SimpleNamespace()
        make = self.render(self.file["templates"]["make"])
        exec(f"self.block = {make}", {"smccm": smccm, "self": holder})
        return holder.block

    def call_back(self, block):
        for callback in filter(None, map(self.render, self.file["templates"].get("callbacks", []))):
            exec(f"block.{callback}", {"block": block})

    def item_bytes(self, side):
        return [
            ITEM_BYTES[self.evaluate(port["dtype"])] * self.evaluate(port.get("vlen", 1))
            for port in self.file[side]
            if port["domain"] == "stream" and not self.evaluate(port.get("hide", False))
        ]


def choices(name):
    """The defaults, then each option of each field in turn."""
    yield {}
    for field in BLOCKS[name]["parameters"]:
        for option in field.get("options", []):
            trained = option in ("beacon", "mmse")
            yield {field["id"]: option, **({"training": [1, -1, 1j]} if trained else {})}


def test_every_block_has_a_file():
    blocks = {name for name in smccm.__all__ if re.search("^cdma_|(^d|_).*(er|or)$", name)}
    assert set(BLOCKS) == blocks


@pytest.mark.parametrize("name", BLOCKS)
def test_every_choice_builds_with_the_ports_and_callbacks_shown(name):
    for changes in choices(name):
        form = Form(name, **changes)
        block = form.build()
        form.call_back(block)
        signatures = {"inputs": block.input_signature(), "outputs": block.output_signature()}
        for side, signature in signatures.items():
            shown = form.item_bytes(side)
            assert signature.min_streams() <= len(shown) <= signature.max_streams(), changes
            assert shown == [signature.sizeof_stream_item(n) for n in range(len(shown))], changes


@pytest.mark.parametrize("name", BLOCKS)
def test_every_field_has_something_behind_it(name):
    file = BLOCKS[name]
    for field in file["parameters"]:
        in_make = f"${{{field['id']}}}" in file["templates"]["make"]
        assert in_make or re.search(rf"\b{field['id']}\b", str([file["inputs"], file["outputs"]]))


@pytest.mark.parametrize("name", BLOCKS)
def test_every_live_field_has_a_callback_that_works(name):
    block = Form(name).build()
    changes = {key: value for key, value in LIVE_VALUES.items() if key in Form(name).values}
    Form(name, **changes).call_back(block)
    assert {key: getattr(block, key)() for key in changes} == changes


def test_the_source_follows_its_users_and_interferers():
    source = Form("cdma_source").build()
    assert source.active_users() == 6
    Form("cdma_source", users=20, interferer_db=3).call_back(source)
    assert source.active_users() == 20
    assert [user.power_db for user in source.scenario().users[:3]] == [0, 3, 3]


@pytest.mark.parametrize("name", [each for each in BLOCKS if not each.startswith(("cdma", "jam"))])
def test_the_defaults_are_the_librarys(name):
    chosen = {"algorithm": "rake"} if name == "despreader" else {}
    assert Form(name).build().settings() == getattr(smccm, name)(CODE, **chosen).settings()


def test_the_despreader_offers_every_algorithm_and_setting():
    fields = {field["id"]: field for field in BLOCKS["despreader"]["parameters"]}
    assert fields["algorithm"]["options"] == list(core.algorithms)
    assert fields["bound"]["options"] == list(core.bounds)
    assert core.default_settings(CODE).as_dict().keys() <= fields.keys()
