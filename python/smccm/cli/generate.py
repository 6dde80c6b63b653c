# SPDX-License-Identifier: GPL-3.0-or-later
"""smccm generate"""

import argparse
import math
import os
import shlex
from pathlib import Path

from .. import codes, scenarios
from .. import smccm_python as core
from ..files.outputs import OutputFile, check_outputs, report_stream
from ..files.sigmf_extension import new_document, pair_named, write_document
from . import _options
from ._interrupt import Interrupt

HELP = "write a simulated SigMF recording with its truth"

_SCENARIOS = ["dynamic", "fading", "joining", "radio", "static", "traffic"]
# Version 1.1.0 of the extension adds these. A scenario that uses none is written as 1.0.0.
_FAULT_FIELDS = (
    "jammer",
    "jammer_width_cycles_per_chip",
    "jammer_period_symbols",
    "step_interval_symbols",
    "carrier_step_cycles_per_symbol",
    "phase_jump_deg",
    "gain_step_db",
    "carrier_ramp_cycles_per_symbol",
    "phase_noise_deg",
)
# And version 1.2.0 these.
_PACKET_FIELDS = ("packet_bytes", "lead_in_symbols", "burst_duty", "burst_spread_db")
# And version 1.4.0 these, with the jammer "noise".
_ANTENNA_FIELDS = ("antennas", "jammer_direction_deg")
_PIECE_SAMPLES = 1 << 18


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        type=_options.output,
        help="gives NAME.sigmf-meta, NAME.sigmf-data and NAME.truth.cf32; - is cf32 alone",
    )
    parser.add_argument("--scenario", choices=_SCENARIOS, default="radio", help="default: radio")
    parser.add_argument(
        "--code", default="gold31:7", help=f"{_options.CODE_HELP} (default: gold31:7)"
    )
    parser.add_argument(
        "--length", type=_options.count, default=3000, metavar="SYMBOLS", help="default: 3000"
    )
    parser.add_argument("--users", type=_options.count, metavar="K")
    parser.add_argument(
        "--load",
        type=_options.positive,
        metavar="K",
        help="bursts on the air in 'traffic' (default: 10)",
    )
    parser.add_argument("--interferer-db", type=_options.number, metavar="DB")
    parser.add_argument(
        "--tone-db",
        type=_options.number,
        metavar="DB",
        help="a jammer's power; alone, it adds a tone",
    )
    parser.add_argument(
        "--fault",
        action="append",
        default=[],
        type=str.lower,
        choices=list(scenarios._FAULTS),
        metavar="NAME",
        help=f"of real air: {', '.join(scenarios._FAULTS)}; may be repeated",
    )
    parser.add_argument(
        "--antennas", type=_options.count, metavar="A", help="one channel for each (default: 1)"
    )
    parser.add_argument("--ebn0-db", type=_options.number, metavar="DB", help="default: 15")
    parser.add_argument("--seed", type=_options.count, help="default: 0")
    _options.add_signal_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.length == 0:
        raise ValueError("--length is 0; give at least one symbol")
    scenario, chip_rate_hz = _scenario(arguments)
    source = core.Source(scenario)
    meta, data = pair_named(arguments.name)
    truth = meta.with_suffix(".truth.cf32") if meta else Path(os.devnull)
    if scenario.antennas > 1 and not meta:
        raise ValueError("samples alone cannot say that they hold several antennas; give a NAME")
    check_outputs(filter(None, [meta, data, truth]), filter(None, [codes.file_of(arguments.code)]))

    if meta:
        _write_metadata(meta, scenario, chip_rate_hz, truth.name)
    per_symbol = len(scenario.users[0].code) * scenario.samples_per_chip
    values_per_symbol = scenario.antennas * (per_symbol + len(scenario.users) * scenario.paths)
    piece = math.ceil(_PIECE_SAMPLES / values_per_symbol)
    with (
        Interrupt() as interrupt,
        OutputFile(data) as samples_file,
        OutputFile(truth) as truth_file,
    ):
        for done in interrupt.until_then(range(0, arguments.length, piece)):
            samples, symbols, _ = source.generate(min(piece, arguments.length - done))
            samples_file.write(samples)
            truth_file.write(symbols[:, 0].copy())

    command = [
        "smccm",
        "decode",
        str(meta or "-"),
        f"--code={_codes_to_decode(arguments, scenario)}",
    ]
    command += ["--channel", "all"] if scenario.antennas > 1 else []
    written = f"wrote {meta}, {data} and {truth}"
    if not meta:
        written = "wrote the samples alone"
        command += ["--format", "cf32", "--samples-per-chip", f"{scenario.samples_per_chip:.10g}"]
        command += ["--modulation", scenario.modulation]
        command += ["--rolloff", f"{scenario.rolloff:g}"] if scenario.rolloff else []
    print(f"{written}; decode with\n{shlex.join(command)}", file=report_stream([data]))
    return 130 if interrupt.happened else 0


def _codes_to_decode(arguments: argparse.Namespace, scenario: core.Scenario) -> str:
    length = len(scenario.users[0].code)
    if arguments.scenario != "traffic" or length not in scenarios._GOLD_DEGREES:
        return arguments.code
    return f"gold{length}:0-{min(len(scenario.users), length + 2) - 1}"


def _scenario(arguments: argparse.Namespace) -> tuple[core.Scenario, float]:
    crowd = _options.given(users=arguments.users, interferer_db=arguments.interferer_db)
    if crowd and arguments.scenario in ("dynamic", "joining"):
        raise ValueError(
            f"'{arguments.scenario}' has its own users; leave out --users and --interferer-db"
        )
    if arguments.scenario == "traffic":
        if "interferer_db" in crowd:
            raise ValueError("'traffic' draws each burst's power; leave out --interferer-db")
        crowd |= _options.given(load=arguments.load)
    elif arguments.load:
        raise ValueError("--load is for --scenario traffic; add that, or leave it out")
    samples_per_chip = arguments.samples_per_chip
    if arguments.sample_rate and arguments.chip_rate:
        samples_per_chip = _options.rates(arguments).samples_per_chip
    fields = _options.given(
        samples_per_chip=samples_per_chip,
        rolloff=arguments.rolloff,
        modulation=arguments.modulation,
        ebn0_db=arguments.ebn0_db,
        seed=arguments.seed,
        antennas=arguments.antennas,
    )
    scenario = getattr(scenarios, arguments.scenario)(code=arguments.code, **crowd, **fields)
    for fault in arguments.fault:
        scenario = scenarios.with_fault(scenario, fault)
    scenario = scenario.replace(**_options.given(tone_db=arguments.tone_db))
    if arguments.sample_rate:
        return scenario, arguments.sample_rate / scenario.samples_per_chip
    return scenario, arguments.chip_rate or _options.DEFAULT_CHIP_RATE_HZ


def _write_metadata(
    path: Path, scenario: core.Scenario, chip_rate_hz: float, truth_name: str
) -> None:
    channels = core.Source(scenario).generate(1)[2][0]
    users = [
        {**user.as_dict(), "channel": [[float(tap.real), float(tap.imag)] for tap in channel]}
        for user, channel in zip(scenario.users, channels, strict=True)
    ]
    for user in users:
        if not user["directions_deg"]:
            del user["directions_deg"]
    fields, defaults = scenario.as_dict(), core.Scenario().as_dict()
    version = "1.4.0"
    for added, before in (
        (_ANTENNA_FIELDS, "1.2.0"),
        (_PACKET_FIELDS, "1.1.0"),
        (_FAULT_FIELDS, "1.0.0"),
    ):
        if scenario.jammer == "noise" or any(fields[name] != defaults[name] for name in added):
            break
        fields, version = {name: fields[name] for name in fields if name not in added}, before
    document = new_document(
        chip_rate_hz * scenario.samples_per_chip,
        "Simulated DS-CDMA; the first user is the wanted one.",
        {
            "chip_rate": chip_rate_hz,
            "symbols_file": truth_name,
            "scenario": {**fields, "users": users},
        },
    )
    document["global"]["core:extensions"][0]["version"] = version
    if scenario.antennas > 1:
        document["global"]["core:num_channels"] = scenario.antennas
    write_document(path, document)
