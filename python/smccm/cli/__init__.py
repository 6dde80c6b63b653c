# SPDX-License-Identifier: GPL-3.0-or-later
"""The `smccm` command. Each module here is one subcommand."""

import argparse
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Any

from ..smccm_python import version
from . import decode, demo, doctor, generate, register, rx, scan, study, tx
from ._options import with_values_joined
from ._progress import say
from ._supervisor import exit_if_stuck

_EXIT_OWN_FAULT = 70  # EX_SOFTWARE
_COMMANDS: list[Any] = [demo, scan, decode, generate, rx, tx, study, doctor, register]


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="smccm", description="Blind DS-CDMA receivers for GNU Radio.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"gr-smccm {version}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for command in _COMMANDS:
        name = command.__name__.rpartition(".")[2]
        subparser = subparsers.add_parser(
            name, help=command.HELP, description=command.HELP, allow_abbrev=False
        )
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    arguments = parser.parse_args(with_values_joined(sys.argv[1:] if argv is None else argv))

    status = _run(arguments)
    exit_if_stuck(status)
    return status


def _run(arguments: argparse.Namespace) -> int:
    shown: set[str] = set()  # a recording may be read twice

    def show_warning(message: Any, *_where: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"smccm {arguments.command}: warning: {message}")

    with warnings.catch_warnings():
        warnings.showwarning = show_warning  # type: ignore[assignment]
        try:
            return arguments.run(arguments)
        except (ValueError, OSError) as error:
            say(f"smccm {arguments.command}: {error}")
            return 2
        except ModuleNotFoundError as error:
            advice = f"this needs the Python package {error.name}; install it for {sys.executable}"
            print(f"smccm {arguments.command}: {advice}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            return 130
        except Exception:
            traceback.print_exc()
            say(f"smccm {arguments.command}: this is a fault in gr-smccm; please report it")
            return _EXIT_OWN_FAULT
