# SPDX-License-Identifier: GPL-3.0-or-later
"""What `decode` and `rx` share: their options, the receiver, the output files and the report."""

import argparse
import json
import sys
import warnings
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .. import codes
from .. import smccm_python as core
from ..files.outputs import OutputFile, check_outputs
from ..radio.receiver import Receiver
from . import _options, _report
from ._file_output import FileOutput
from ._stream import Logs, Signal, Stream

_OUTPUTS = ("symbols", "bits", "packets")
_LOGS = ("lock_log", "packet_log")  # which all codes share
_SAMPLE_COUNTS = ("invalid_samples", "blanked_samples", "jammed_samples")
_EXIT_NO_LOCK, _EXIT_FILE_NOT_WHOLE = 1, 3
_MOST_TRAINING_SYMBOLS = 1 << 20
_MOST_SHOWN_CODES = 4  # beside a progress bar


def add_decoder_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--code",
        action="append",
        required=True,
        help=f"{_options.CODE_HELP}, or a range (gold31:0-32, gps:1-32); may be repeated",
    )
    _options.add_signal_options(parser, modulation=None)  # a recording may state it
    group = parser.add_argument_group("the receiver")
    group.add_argument(
        "--offset", type=_options.number, metavar="HZ", help="where the signal lies in the band"
    )
    group.add_argument(
        "--max-offset",
        type=_options.number,
        metavar="HZ",
        help="largest carrier offset from there to search (default: half the symbol rate)",
    )
    group.add_argument(
        "--paths", type=_options.count, metavar="L", help="chip-spaced channel taps (default: 6)"
    )
    group.add_argument(
        "--algorithm",
        type=str.lower,
        choices=core.algorithms,
        metavar="NAME",
        help=f"{', '.join(core.algorithms)} (default: the first)",
    )
    group.add_argument("--bound", type=str.lower, choices=core.bounds, help="default: auto")
    group.add_argument(
        "--update-rate", type=_options.number, metavar="SHARE", help="of symbols that may update"
    )
    group.add_argument(
        "--false-alarm", type=_options.number, metavar="P", help="for each search (default: 1e-6)"
    )
    group.add_argument(
        "--search-budget",
        type=_options.number,
        metavar="X",
        help="times the usual work of searching",
    )
    group.add_argument(
        "--threads",
        type=_options.count,
        metavar="N",
        help="that share the codes (default: one a core)",
    )
    group.add_argument(
        "--no-cancel",
        action="store_true",
        help="decode each of several codes alone, with less delay",
    )
    group.add_argument(
        "--keep-jammers", action="store_true", help="do not remove pulses and narrowband signals"
    )
    group = parser.add_argument_group(
        "outputs; several codes give OUT.0.cf32, OUT.1.cf32 and so on"
    )
    group.add_argument("--symbols", type=Path, metavar="OUT.cf32", help="soft symbols")
    group.add_argument(
        "--bits", type=Path, metavar="OUT", help="differentially decoded while locked, one a byte"
    )
    group.add_argument("--packets", type=Path, metavar="OUT", help="good payloads, end to end")
    group.add_argument(
        "--file",
        type=Path,
        metavar="OUT",
        help="what tx --numbered sent; exits 3 unless it is whole",
    )
    group.add_argument(
        "--lock-log",
        type=Path,
        metavar="OUT",
        help="a JSON line for each lock or burst, of all codes",
    )
    group.add_argument(
        "--packet-log", type=Path, metavar="OUT", help="a JSON line for each packet, of all codes"
    )
    group.add_argument("--json", action="store_true", help="print the report as one JSON object")


class Decoder:
    """Checks everything when made, and touches no file until `open_outputs`."""

    def __init__(
        self,
        arguments: argparse.Namespace,
        rates: _options.Rates,
        inputs: Iterable[Path] = (),
        start_sample: float | None = None,
        training: Path | None = None,
    ) -> None:
        arguments.modulation = arguments.modulation or "qpsk"
        self._arguments = arguments
        self._rates = rates
        self._names = [name for text in arguments.code for name in codes.names_in(text)]
        self._codes = list(map(codes.load, self._names))
        if arguments.algorithm in ("beacon", "mmse") and (training is None or start_sample is None):
            raise ValueError(f"{arguments.algorithm} is not blind; it needs --start and --training")
        settings = _options.given(
            samples_per_chip=rates.samples_per_chip,
            rolloff=arguments.rolloff,
            modulation=arguments.modulation,
            max_offset_cycles_per_symbol=self._max_offset_cycles(),
            offset_cycles_per_sample=self._offset_cycles(),
            remove_jammers=not arguments.keep_jammers,
            cancel=not arguments.no_cancel,
            paths=arguments.paths,
            algorithm=arguments.algorithm,
            bound=arguments.bound,
            update_rate=arguments.update_rate,
            false_alarm=arguments.false_alarm,
            search_budget=arguments.search_budget,
            threads=arguments.threads,
            start_sample=start_sample,
            training=training and _read_training(training, arguments.algorithm),
        )
        self._receiver = Receiver(self._codes, **settings)
        self._paths = [self._output_paths(index) for index in range(len(self._codes))]
        other_inputs = filter(None, [training, *map(codes.file_of, arguments.code)])
        outputs = [path for paths in self._paths for path in paths.values()]
        self._whole_files = [
            FileOutput(self._path_for(arguments.file, index))
            for index in range(len(self._codes))
            if arguments.file
        ]
        outputs += [path for file in self._whole_files for path in file.paths()]
        self._log_paths = _options.given(**{name: getattr(arguments, name) for name in _LOGS})
        check_outputs([*outputs, *self._log_paths.values()], [*inputs, *other_inputs])
        self._streams: list[Stream] = []
        self._logs = Logs({})
        self.samples = 0

    def open_outputs(self, stack: ExitStack) -> None:
        def opened(paths: dict[str, Path]) -> dict[str, OutputFile]:
            return {name: stack.enter_context(OutputFile(path)) for name, path in paths.items()}

        self._logs = Logs(opened(self._log_paths))
        for index, (name, chips) in enumerate(zip(self._names, self._codes, strict=True)):
            signal = Signal(name, len(chips), self._arguments.modulation, self._rates)
            whole_file = self._whole_files[index] if self._whole_files else None
            self._streams.append(Stream(signal, opened(self._paths[index]), self._logs, whole_file))

    def feed(self, samples: Any, final: bool = False, **marks: Any) -> None:
        """The keywords are those of `Receiver.process`."""
        self.samples += len(samples)
        pieces = self._receiver.process(samples, final=final, **marks)
        for stream, decoded in zip(self._streams, pieces, strict=True):
            stream.take(decoded, final)
        self._logs.flush()

    def finish(self) -> None:
        self.feed([], final=True)
        for file in self._whole_files:
            file.finish()

    def has_locked(self) -> bool:
        return any(self._receiver.status(index).locks for index in range(len(self._codes)))

    def has_all_files(self) -> bool:
        return bool(self._whole_files) and all(file.is_whole() for file in self._whole_files)

    def thin_search(self, share: float) -> None:
        """To a share of the budget that was asked for."""
        asked = self._arguments.search_budget
        self._receiver.configure(search_budget=share * (1 if asked is None else asked))

    def progress_note(self) -> str:
        statuses = list(map(self._receiver.status, range(len(self._codes))))
        if len(statuses) > _MOST_SHOWN_CODES:
            locks = f"{sum(status.locked for status in statuses)} of {len(statuses)} locked"
        elif any(status.locked for status in statuses):
            sinrs = "/".join(f"{each.sinr_db:.1f}" if each.locked else "-" for each in statuses)
            locks = f"locked, SINR {sinrs} dB"
        else:
            locks = "searching"
        return f"{locks}, {sum(stream.packets for stream in self._streams)} packets"

    def report(self, radio_counts: dict[str, int] | None = None) -> int:
        """Prints the outcome and returns the exit status."""
        entries = [self._entry(index) for index in range(len(self._codes))]
        shared = self._receiver.status()
        counts = {name: getattr(shared, name) for name in _SAMPLE_COUNTS}
        counts |= radio_counts or {"thinned_search_samples": 0}
        invalid = shared.invalid_samples
        if invalid:
            warnings.warn(f"{invalid} samples were NaN or infinite and taken as 0", stacklevel=1)
        locked = [entry for entry in entries if entry["locked"]]
        has_range = self._names != self._arguments.code
        # Of a range, most codes are expected to be silent.
        files = [
            file for file in self._whole_files if file.has_begun() or not has_range
        ] or self._whole_files[:1]
        if self._arguments.json:
            # The top level is the first code that locked, so that one code reads simply.
            top = (locked or entries)[0]
            print(json.dumps({**top, **counts, "codes": entries}))
        else:
            if has_range:
                print(_report.tabulate(entries, self._rates.sample_rate_hz))
            else:
                print("\n".join(map(_report.describe_code, entries)))
            whole = [file.describe() for file in files if file.is_whole()]
            for line in [*_report.describe_counts(counts, self.samples), *whole]:
                print(line)
        if not locked:
            print(
                f"no lock at {self._rates.samples_per_chip:g} samples a chip; check --code, "
                "--chip-rate or --samples-per-chip, --modulation, --offset, --max-offset and "
                "--conjugate, and leave out any --start that may be late",
                file=sys.stderr,
            )
            return _EXIT_NO_LOCK
        broken = [file for file in files if not file.is_whole()]
        for file in broken:
            print(file.describe(), file=sys.stderr)
        return _EXIT_FILE_NOT_WHOLE if broken else 0

    def _offset_cycles(self) -> float | None:
        offset_hz, sample_rate_hz = self._arguments.offset, self._rates.sample_rate_hz
        if not offset_hz:
            return None
        if sample_rate_hz is None:
            raise ValueError("--offset is in hertz, so give --sample-rate too")
        if abs(offset_hz) > sample_rate_hz / 2:
            raise ValueError(
                f"--offset {offset_hz:g} is outside the band; give the distance from its centre, "
                f"which is at most {sample_rate_hz / 2:g} Hz"
            )
        return offset_hz / sample_rate_hz

    def _max_offset_cycles(self) -> float | None:
        if self._arguments.max_offset is None or self._arguments.max_offset == 0:
            return self._arguments.max_offset
        if self._rates.chip_rate_hz is None:
            raise ValueError("--max-offset is in hertz, so give --sample-rate too")
        return self._arguments.max_offset * max(map(len, self._codes)) / self._rates.chip_rate_hz

    def _output_paths(self, index: int) -> dict[str, Path]:
        paths = _options.given(**{name: getattr(self._arguments, name) for name in _OUTPUTS})
        return {name: self._path_for(path, index) for name, path in paths.items()}

    def _path_for(self, path: Path, index: int) -> Path:
        return path if len(self._codes) == 1 else path.with_stem(f"{path.stem}.{index}")

    def _entry(self, index: int) -> dict[str, Any]:
        status, stream = self._receiver.status(index), self._streams[index]
        in_lock = status if status.locked else stream.latest_in_lock
        carrier_cycles = in_lock.carrier_cycles_per_symbol if in_lock else None
        return {
            "code": self._names[index],
            "code_chips": len(self._codes[index]),
            "locked": status.locks > 0,
            "locks": status.locks,
            "symbols": status.symbols,
            "update_rate": min(1.0, status.updates / max(status.symbols, 1)),
            "sinr_db": status.mean_sinr_db,
            "first_sample": stream.first_lock_sample,
            "last_sample": stream.last_sample,
            "carrier_cycles_per_symbol": carrier_cycles,
            "carrier_offset_hz": stream.signal.to_hz(carrier_cycles),
            "clock_ppm": in_lock.clock_ppm if in_lock else None,
            "channel": [[tap.real, tap.imag] for tap in in_lock.channel] if in_lock else None,
            "long_code_path": status.long_code_path,
            "packets": stream.packets,
            "damaged_packets": stream.deframer.damaged(),
            **({"file": self._whole_files[index].entry()} if self._whole_files else {}),
        }


def _read_training(path: Path, algorithm: str | None) -> list[complex]:
    """BEACON trains on 200 symbols, as in the paper."""
    count = 200 if algorithm == "beacon" else _MOST_TRAINING_SYMBOLS
    with path.open("rb") as file:
        data = file.read(8 * count)
    return np.frombuffer(data, np.complex64, len(data) // 8).tolist()
