"""Put results in their place, on stores that can replace one file at a time and no more.

1. The new files are staged in the folder, and checked. So far, earlier output is as it was.
2. A journal is written, which lists every file to remove and to move.
3. The journal is carried out, and then deleted. Whoever finds one can carry it out again.

The file that says "this is whole", such as model.json, is removed first and moved last.
"""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import compress, groupby
from pathlib import Path

from ibm1_spark.errors import InputError, RunError
from ibm1_spark.storage.folders import WORK, File, Folder, side_by_side

JOURNAL = ".ibm1-journal.json"
_STAGED_JOURNAL = f"{JOURNAL}.partial"
_BULK = re.compile(r"(^|/)(part|table)-[^/]*$")  # many files, whose order does not matter


def check_count(what: str, counted: int | None, expected: int, unit: str) -> None:
    if counted != expected:
        raise RunError(
            f"{what} came out with {counted or 0:,} {unit} where {expected:,} went in, "
            "so no result "
            "is kept and earlier output is as it was"
        )


def written_meanwhile(location: str) -> InputError:
    cause = "another run has written it since this one started"
    return InputError(f"{location}: {cause}; give --overwrite to replace it")


def put_whole(folder: Folder, path: Path, name: str) -> None:
    """Move a local file there, and check that all of it has arrived."""
    size = path.stat().st_size
    folder.put(path, name)
    check_count(folder.shown(name), folder.size(name), size, "bytes")


def write_atomically(file: File, data: bytes) -> None:
    partial = File(file.folder, f"{file.name}.partial")
    write_checked(partial, data)
    file.folder.rename(partial.name, file.name)


def write_checked(file: File, data: bytes) -> None:
    file.folder.write(file.name, [data])
    check_count(file.location, file.size(), len(data), "bytes")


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
        for name in (*self.leftovers, _STAGED_JOURNAL, JOURNAL):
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
            folder.delete(_STAGED_JOURNAL)
            folder.remove_if_empty()


def publish(
    folder: Folder,
    files: Mapping[str, Path | str | None],
    last: Sequence[str] = (),
    leftovers: Sequence[str] = (),
) -> None:
    """Stage the files and put them in their places. The arguments are those of `stage`."""
    commit(folder, stage(folder, files, last, leftovers))


def stage(
    folder: Folder,
    files: Mapping[str, Path | str | None],
    last: Sequence[str] = (),
    leftovers: Sequence[str] = (),
) -> Journal:
    """Do all that takes room, and nothing that changes earlier output.

    The names are to be replaced in their order, and within a subfolder the files named `last` last.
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
    write_checked(File(folder, _STAGED_JOURNAL), json.dumps(asdict(journal)).encode())
    return journal


def commit(folder: Folder, journal: Journal) -> None:
    """Put a staged journal in force, and carry it out."""
    folder.rename(_STAGED_JOURNAL, JOURNAL)
    journal.carry_out(folder)


@dataclass(frozen=True)
class Staged(File):
    """A subfolder as it will be once the journal is carried out."""

    moves: tuple[tuple[str, str], ...] = ()

    def inside(self, name: str) -> File:
        file = super().inside(name)
        staged = dict(self.moves).get(file.name)
        return File(self.folder, staged) if staged and self.folder.is_file(staged) else file
