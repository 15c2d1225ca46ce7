"""Results are made elsewhere, checked, and then renamed into place.

So a run that is refused, killed or out of disk leaves earlier output as it was.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ibm1_spark.errors import InputError, RunError
from ibm1_spark.storage.folders import Folder
from ibm1_spark.storage.locations import local_path, split_location
from ibm1_spark.storage.scratch import Scratch


def check_count(what: str, found: int | None, expected: int, unit: str) -> None:
    if found != expected:
        raise RunError(
            f"{what} came out with {found or 0:,} {unit} where {expected:,} went in, so no result "
            "is kept and earlier output is as it was"
        )


def put_whole(folder: Folder, path: Path, name: str) -> None:
    """Move a local file or folder there, and check that all of it has arrived."""
    if path.is_dir():
        for file in sorted(path.iterdir()):
            put_whole(folder, file, f"{name}/{file.name}")
        return
    size = path.stat().st_size
    folder.put(path, name)
    check_count(folder.shown(name), folder.size(name), size, "bytes")


def publish(folder: Folder, files: Mapping[str, Path | str | None], work: str) -> None:
    """Put the files in the folder, replacing those names.

    A file is a local path, or the name of one that is in the folder already, or None to remove.
    All of them are copied to the subfolder `work` before the first is renamed into place.
    """
    before = set(folder.names())
    folder.delete(work)
    try:
        for name, path in files.items():
            if isinstance(path, Path):
                put_whole(folder, path, f"{work}/{name}")
    except BaseException:
        folder.delete(work)
        raise
    for name, path in files.items():
        if name in before:
            folder.rename(name, f"{work}/{name}.replaced")
        if path:
            folder.rename(f"{work}/{name}" if isinstance(path, Path) else path, name)
    folder.delete(work)


@contextmanager
def replacing(location: str, overwrite: bool, scratch: Scratch) -> Iterator[Path]:
    """A path to write a file or folder at, which then takes the place of `location`."""
    parent, name = split_location(location)
    folder = scratch.open_folder(parent)
    if name in folder.names() and not overwrite:
        raise InputError(f"{location}: exists; give --overwrite to replace it")
    path = scratch.new_path()
    yield path
    if path.is_file() and folder.names(name):
        raise InputError(f"{location}: is a folder, where a file is needed")
    publish(folder, {name: path}, f".{name}.partial")


@contextmanager
def output_file(location: str, overwrite: bool, scratch: Scratch) -> Iterator[IO[bytes]]:
    """A file that appears whole or not at all. A device or a pipe is written directly."""
    target = local_path(location)
    if target and target.exists() and not (target.is_file() or target.is_dir()):
        with target.open("wb") as file:
            yield file
        return
    scratch.check_output(location)
    with replacing(location, overwrite, scratch) as path, path.open("wb") as file:
        yield file
