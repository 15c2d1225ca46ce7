"""How an engine's tasks read and write files. The defaults are for tasks in this process."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ibm1_spark.corpus.opening import Opener
from ibm1_spark.corpus.splits import ByteRange, Corpus
from ibm1_spark.engines.datasets import Dataset, R
from ibm1_spark.storage.folders import File, Folder, Fragment, Readable
from ibm1_spark.storage.scratch import Scratch, without_spark


@dataclass(frozen=True)
class CompressedPlace(File):
    """A place for `Engine.write` in which Spark's writer is to compress the files."""

    codec: str = ""


class ParquetPlace(File):
    """A place for `Engine.write` in which each file is Parquet, so that nothing may follow it."""


class EngineFiles:
    def folder(self, location: str) -> Folder:
        """Open the folder at a URI that is not on this machine."""
        return without_spark(location)

    def open_corpus(self, name: str, locations: list[str], opener: Opener) -> Corpus:
        """Check a corpus's files and tell their formats."""
        return opener.open(name, locations)

    def lines_of(
        self,
        location: str,
        firsts: Sequence[int],
        accepts: Callable[[list[str]], bool],
        scratch: Scratch,
    ) -> tuple[int, Dataset[tuple[int, ByteRange]]] | None:
        """Have executors read the lines at a location, and return their number and runs of them.

        A record's key is the number of a block, as `firsts` has their first lines. Its value is a
        run of lines with its place in the whole. The result is None unless executors can read the
        location, and the first lines of each file are accepted.
        """
        return None

    def reaches(self, folder: Folder) -> bool:
        """Tell whether tasks can write to the folder."""
        return True

    def join(self, folder: Folder, parts: list[Fragment], inside: str) -> str:
        """Make one file of what tasks have written, and return its name."""
        return join_inside(folder, parts, inside)

    def share(self, file: File, whole: bool = False) -> Readable:
        """Let tasks read any range of a file or, if `whole`, only read it through `gather`."""
        return file

    def gather(
        self, groups: Sequence[Sequence[Readable]], work: Callable[[int, Sequence[Readable]], R]
    ) -> Dataset[R]:
        """Run a task on the number and the files of each group of shared files."""
        return Dataset([(number, work(number, files)) for number, files in enumerate(groups)])

    def needs_spark_reader(self, file: Readable) -> bool:
        """Tell whether tasks get to a file only through Spark's own reader and writer."""
        return False

    def sent_folder(self, name: str) -> Callable[[], Path] | None:
        """Return a function that finds a folder which came with --archives, if there is one."""
        return None


def join_inside(folder: Folder, parts: list[Fragment], inside: str) -> str:
    name = f"{inside}/{uuid.uuid4().hex}"
    folder.join(parts, name)
    return name
