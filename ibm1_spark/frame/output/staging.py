"""The kinds of output that wait until a command has succeeded.

Each is first staged, which may fail for want of room and changes no earlier output. Committing
then only renames and deletes.
"""

import os
from abc import ABC, abstractmethod
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

from ibm1_spark.corpus.files.names import PART
from ibm1_spark.engines.files import EngineFiles
from ibm1_spark.frame.output.blocks import FragmentOutput
from ibm1_spark.storage.compressing import compressed
from ibm1_spark.storage.folders import File, Folder
from ibm1_spark.storage.publishing import Journal, commit, put_whole, stage, tidy


class Pending(ABC):
    folder: Folder  # that it goes into

    @abstractmethod
    def would_replace(self) -> str | None:
        """Return the location of the output that is in its place by now, if there is one."""

    def stage(self) -> None:  # noqa: B027
        """Bring the whole output into its folder, under a name that no reader takes for it."""

    @abstractmethod
    def commit(self) -> None:
        """Give the output its name."""

    def undo(self) -> None:  # noqa: B027
        """Bring the earlier output back after a commit, where that can be done."""

    def clear_up(self) -> None:  # noqa: B027
        """Remove whatever is still staged."""


class PendingFile(Pending):
    """A pending file is one that the driver writes on its own disk first."""

    def __init__(self, target: File, room: Path, given_name: str) -> None:
        """Open the file, compressed as `given_name` says.

        That is not the target's name if the user has named a link.
        """
        folder, name = target.folder, target.name
        self.folder = folder
        self._name = name
        self._given_name = given_name
        self._room = room
        self._staged = f".{name}.partial"
        self._earlier = f".{name}.earlier"
        self._is_new = self._is_staged = False
        self._open_files = ExitStack()
        plain = self._open_files.enter_context(room.open("wb"))
        self.file: IO[bytes] = self._open_files.enter_context(compressed(plain, given_name))

    def would_replace(self) -> str | None:
        return self._given_name if self.folder.is_file(self._name) else None

    def stage(self) -> None:
        self._open_files.close()
        self._is_new = not self.folder.is_file(self._name)
        self._is_staged = True
        put_whole(self.folder, self._room, self._staged)

    def commit(self) -> None:
        if path := File(self.folder, self._name).path:
            with suppress(OSError):  # there is no earlier file, or the disk has no links
                os.link(path, path.with_name(self._earlier))
        self.folder.rename(self._staged, self._name)

    def undo(self) -> None:
        if self._is_new:
            self.folder.delete(self._name)
        elif self.folder.is_file(self._earlier):
            self.folder.rename(self._earlier, self._name)

    def clear_up(self) -> None:
        with suppress(OSError):  # closing writes, and the disk may be full
            self._open_files.close()
        if self._is_staged:  # or else any such files are another run's
            self.folder.delete(self._staged)
            self.folder.delete(self._earlier)


class PendingFragments(Pending):
    """This is a pending file whose fragments tasks write into a hidden folder beside it."""

    def __init__(self, output: FragmentOutput, files: EngineFiles) -> None:
        self._output = output
        self._files = files
        self._staged: dict[str, str] = {}
        self.folder = output.place.folder

    def would_replace(self) -> str | None:
        name = self._output.name
        return self.folder.shown(name) if self.folder.files(name) else None

    def stage(self) -> None:
        self._staged = self._output.finished(self._files)

    def commit(self) -> None:
        folder, name = self._output.place.folder, self._output.name
        for part, staged in self._staged.items():
            folder.rename(staged, f"{name}/{part}" if part else name)
        if "" not in self._staged and folder.is_file(name):  # in an object store, it may be both
            folder.delete(name)

    def clear_up(self) -> None:
        self._output.place.folder.delete(self._output.place.name)


class PendingParts(Pending):
    """A folder, which has the earlier parts or the new ones, or too few for a reader to accept."""

    def __init__(self, output: FragmentOutput, files: EngineFiles) -> None:
        self._output = output
        self._files = files
        self._journal: Journal | None = None
        self.folder = output.place.folder

    def _earlier(self) -> list[str]:
        return list(filter(PART.fullmatch, self.folder.names()))

    def would_replace(self) -> str | None:
        return self.folder.location if self._earlier() else None

    def stage(self) -> None:
        names = dict.fromkeys(self._earlier()) | self._output.finished(self._files)
        self._journal = stage(self._output.place.folder, names)

    def commit(self) -> None:
        assert self._journal
        commit(self._output.place.folder, self._journal)

    def clear_up(self) -> None:
        tidy(self._output.place.folder)


class PendingRemoval(Pending):
    """An earlier output that would be misleading beside the new ones."""

    def __init__(self, file: File) -> None:
        self._file = file
        self.folder = file.folder

    def would_replace(self) -> None:
        return None  # that was checked when the file was found

    def commit(self) -> None:
        self._file.folder.delete(self._file.name)
