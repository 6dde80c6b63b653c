# SPDX-License-Identifier: GPL-3.0-or-later
"""A progress bar for samples, shown only on a terminal."""

import importlib.util
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def sample_progress(total: int | None, note: Callable[[], str]) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the samples done. A CMake install may lack tqdm."""
    if not sys.stderr.isatty() or importlib.util.find_spec("tqdm") is None:
        yield lambda _samples: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit="sample", unit_scale=True, leave=False) as bar:

        def show(samples: int) -> None:
            bar.set_postfix_str(note(), refresh=False)
            bar.update(samples - bar.n)

        yield show
