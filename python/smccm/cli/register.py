# SPDX-License-Identifier: GPL-3.0-or-later
"""smccm register"""

import argparse
import subprocess
from pathlib import Path

from .. import smccm_python as core
from .doctor import gnuradio_python

HELP = "let GNU Radio Companion find this installation, for this user"

_PACKAGE = Path(core.__file__).parent


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--undo", action="store_true", help="remove the links again")


def run(arguments: argparse.Namespace) -> int:
    from gnuradio.grc.core.Config import Config

    ask = [gnuradio_python(), "-c", "import site; print(site.getusersitepackages())"]
    user_site = Path(subprocess.run(ask, capture_output=True, text=True, check=True).stdout.strip())
    blocks_folder = Path(Config.hier_block_lib_dir)  # GRC always searches it
    links = {blocks_folder / file.name: file for file in (_PACKAGE / "grc").glob("*.yml")}
    package_link = user_site / "gnuradio" / "smccm"
    if package_link.is_symlink() or package_link.resolve() != _PACKAGE.resolve():
        links[package_link] = _PACKAGE

    for link in links:
        if link.exists() and not link.is_symlink():
            raise ValueError(f"{link} is in the way; move it, then run this again")
    for link, target in links.items():
        link.unlink(missing_ok=True)
        if not arguments.undo:
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(target)
    print(f"{'removed' if arguments.undo else 'made'} links in {blocks_folder} and {user_site}")
    return 0
