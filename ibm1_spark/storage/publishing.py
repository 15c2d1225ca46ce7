"""Put results in their place, on stores that can replace one file at a time and no more.

1. The new files are staged in the folder, and checked. So far, earlier output is as it was.
2. A journal is written, which lists every file to remove and to move.
3. The journal is carried out, and then deleted. Whoever finds one can carry it out again.

The file that says "this is whole", such as model.json, is removed first and moved last.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from itertools import compress, groupby
from pathlib import Path
from typing import IO

from ibm1_spark.errors import InputError, RunError
from ibm1_spark.storage.folders import WORK, File, Folder, side_by_side
from ibm1_spark.storage.locations import local_path, split_location
from ibm1_spark.storage.scratch import Scratch

JOURNAL = ".ibm1-journal.json"
_BULK = re.compile(r"(^|/)(part|table)-[^/]*$")  # many files, whose order does not matter


def check_count(what: str, found: int | None, expected: int, unit: str) -> None:
    if found != expected:
        raise RunError(
            f"{what} came out with {found or 0:,} {unit} where {expected:,} went in, so no result "
            "is kept and earlier output is as it was"
        )


def put_whole(folder: Folder, path: Path, name: str) -> None:
    """Move a local file there, and check that all of it has arrived."""
    size = path.stat().st_size
    folder.put(path, name)
    check_count(folder.shown(name), folder.size(name), size, "bytes")


def write_atomically(file: File, data: bytes) -> None:
    partial = f"{file.name}.partial"
    file.folder.write(partial, [data])
    check_count(file.location, file.folder.size(partial), len(data), "bytes")
    file.folder.rename(partial, file.name)


@dataclass(frozen=True)
class Journal:
    remove: list[str]  # the earlier files, in this order
    moves: dict[str, str]  # for each new file, where it is staged; in this order
    leftovers: list[str]  # folders to delete in the end

    @classmethod
    def found_in(cls, folder: Folder) -> "Journal | None":
        if (size := folder.size(JOURNAL)) is None:
            return None
        try:
            journal = cls(**json.loads(folder.read(JOURNAL, 0, size)))
            names = [*journal.remove, *journal.moves, *journal.moves.values(), *journal.leftovers]
            if all({"", ".", ".."}.isdisjoint(name.split("/")) for name in names):
                return journal
        except (ValueError, TypeError, AttributeError):
            pass
        raise InputError(f"{folder.shown(JOURNAL)}: damaged")

    def carry_out(self, folder: Folder) -> None:
        def remove(name: str) -> None:
            if (name in waiting or name not in self.moves) and folder.is_file(name):
                folder.delete(name)

        def move(name: str) -> None:
            if name in waiting:
                if "/" not in name and folder.names(name) == [] and not folder.is_file(name):
                    folder.delete(name)  # the folder that an earlier run's parts were in
                folder.rename(self.moves[name], name)
            if not folder.is_file(name):
                raise RunError(f"{folder.shown(name)}: lost while it was being published")

        are_staged = side_by_side(folder, folder.is_file, list(self.moves.values()))
        waiting = set(compress(self.moves, are_staged))
        for step, names in ((remove, self.remove), (move, list(self.moves))):
            for is_bulk, some in groupby(names, lambda name: bool(_BULK.search(name))):
                if is_bulk:
                    side_by_side(folder, step, list(some))
                else:
                    list(map(step, some))
        for name in (*self.leftovers, f"{JOURNAL}.partial", JOURNAL):
            folder.delete(name)


def finish_publishing(folder: Folder) -> None:
    """Do what a killed process has left to do, if anything."""
    if journal := Journal.found_in(folder):
        journal.carry_out(folder)


def is_publishing(folder: Folder) -> bool:
    return folder.is_file(JOURNAL)


def tidy(folder: Folder) -> None:
    """Delete what is staged, unless it is the only whole result by now."""
    with suppress(Exception):  # a failure that is already on its way says more
        if not is_publishing(folder):
            folder.delete(WORK)
            folder.remove_if_empty()


def publish(
    folder: Folder,
    files: Mapping[str, Path | str | None],
    last: Sequence[str] = (),
    leftovers: Sequence[str] = (),
) -> None:
    """Replace these names in their order, and within a subfolder the files named `last` last.

    Each gets a local file, the name of a staged file or subfolder, or None to remove it.
    """

    def in_order(name: str) -> list[str]:
        return sorted(folder.files(name), key=lambda file: file.rpartition("/")[2] in last)

    moves: dict[str, str] = {}
    for name, source in files.items():
        if isinstance(source, Path):
            moves[name] = f"{WORK}/new/{name}"
            put_whole(folder, source, moves[name])
        elif source:
            moves |= {name + staged.removeprefix(source): staged for staged in in_order(source)}
    earlier = [file for name in files if "/" not in name for file in in_order(name)]
    used = {name.partition("/")[0] for name in moves}
    emptied = [
        name for name in files if name not in used and "/" not in name and folder.names(name)
    ]
    journal = Journal(earlier[::-1], moves, [*emptied, *leftovers, WORK])
    write_atomically(File(folder, JOURNAL), json.dumps(asdict(journal)).encode())
    journal.carry_out(folder)


@dataclass(frozen=True)
class Staged(File):
    """A subfolder as it will be once the journal is carried out."""

    moves: tuple[tuple[str, str], ...] = ()

    def inside(self, name: str) -> File:
        file = super().inside(name)
        staged = dict(self.moves).get(file.name)
        return File(self.folder, staged) if staged and self.folder.is_file(staged) else file


def replace_file(folder: Folder, path: Path, name: str) -> None:
    """One file needs no journal."""
    try:
        put_whole(folder, path, staged := f".{name}.partial")
    except BaseException:
        with suppress(Exception):
            folder.delete(f".{name}.partial")
        raise
    folder.rename(staged, name)


@contextmanager
def output_file(location: str, overwrite: bool, scratch: Scratch) -> Iterator[IO[bytes]]:
    """A file that appears whole or not at all. A device or a pipe is written directly."""
    target = local_path(location)
    if target and target.exists() and not (target.is_file() or target.is_dir()):
        with target.open("wb") as file:
            yield file
        return
    folder, name = place_for_file(location, overwrite, scratch)
    with (path := scratch.new_path()).open("wb") as file:
        yield file
    replace_file(folder, path, name)


def place_for_file(location: str, overwrite: bool, scratch: Scratch) -> tuple[Folder, str]:
    """The folder and the name, if a file may be written there."""
    scratch.check_output(location)
    target, (parent, name) = local_path(location), split_location(location)
    folder = scratch.open_folder(parent)
    if folder.names(name) or (target and target.is_dir()):
        raise InputError(f"{location}: is a folder, where a file is needed")
    if folder.is_file(name) and not overwrite:
        raise InputError(f"{location}: exists; give --overwrite to replace it")
    return folder, name
