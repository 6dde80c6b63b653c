# SPDX-License-Identifier: GPL-3.0-or-later
"""What is written from the settings table is current, and what is not agrees with it."""

import dataclasses
import re
import subprocess
import sys
from pathlib import Path

from gnuradio.smccm import smccm_python as core
from gnuradio.smccm.reference import _settings

ROOT = Path(__file__).resolve().parents[1]


def test_the_stubs_manual_and_grc_files_are_current():
    command = [sys.executable, ROOT / "tools" / "generate.py", "--check"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def fields_of(header, struct):
    text = (ROOT / "include/gnuradio/smccm/core" / header).read_text()
    body = re.search(rf"struct {struct}\n{{(.*?)\n}};", text, re.S)[1]
    return set(re.findall(r"(\w+)(?: = [^;]*)?;", re.sub("//.*", "", body)))


def test_every_field_of_the_public_structs_has_a_row():
    despreader = {row["name"] for row in core.despreader_setting_table()}
    receiver = {row["name"] for row in core.receiver_setting_table()}
    assert fields_of("despreader_settings.h", "DespreaderSettings") == despreader
    assert fields_of("receiver.h", "ReceiverSettings") == receiver | {"despreader"}


def test_the_reference_has_the_tables_names_ranges_and_choices():
    rows = core.despreader_setting_table()
    assert {each.name for each in dataclasses.fields(_settings.Settings)} == {
        r["name"] for r in rows
    }
    assert {row["name"]: row["range"] for row in rows if row["range"]} == _settings._RANGES
    assert {r["name"]: tuple(r["choices"]) for r in rows if r["choices"]} == _settings._CHOICES
