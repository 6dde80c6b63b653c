# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the other half of a SigMF recording from whichever name was given."""

from pathlib import Path

from ._recording import Layout
from ._sigmf_metadata import read_metadata, sigmf_layout
from ._sources import path_source

META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"
_BASE_NAME_SUFFIXES = (META_SUFFIX, DATA_SUFFIX, ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def complete_base_name(base: Path) -> Path | None:
    """The SigMF file that `base` stands for, if there is one."""
    # Tab completion stops at the part that the two names share.
    name = base.name.removesuffix(".sigmf-").removesuffix(".")
    return _first_existing(base.parent, name, _BASE_NAME_SUFFIXES)


def metadata_describing(data_path: Path) -> Path | None:
    """The metadata file beside `data_path` that describes it, if there is one."""
    for base_name in (data_path.stem, data_path.name):
        meta_path = _first_existing(data_path.parent, base_name, (META_SUFFIX,))
        if meta_path is None:
            continue
        dataset_name = read_metadata(path_source(meta_path)).dataset_name
        has_usual_name = data_path.suffix.lower() == DATA_SUFFIX
        if dataset_name == data_path.name or (dataset_name is None and has_usual_name):
            return meta_path
    return None


def pair_layout(meta_path: Path) -> tuple[Layout, tuple[Path, ...]]:
    """The layout of a metadata file's recording, and both its files."""
    metadata = read_metadata(path_source(meta_path))
    if metadata.dataset_name:
        data_path = meta_path.parent / metadata.dataset_name
    else:
        found = _first_existing(meta_path.parent, meta_path.stem, (DATA_SUFFIX,))
        data_path = found or meta_path.with_suffix(DATA_SUFFIX)
    if not data_path.exists():
        raise metadata.missing_data(data_path.name)
    return sigmf_layout(metadata, path_source(data_path)), (meta_path, data_path)


def _first_existing(folder: Path, base_name: str, suffixes: tuple[str, ...]) -> Path | None:
    for suffix in suffixes:
        for spelling in (suffix, suffix.upper()):
            if (folder / (base_name + spelling)).exists():
                return folder / (base_name + spelling)
    return None
