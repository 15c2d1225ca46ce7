"""How executors reach a file: by themselves, through Spark's readers and writer, or not at all."""

import logging
import os
import shutil
import tarfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

from pyspark import RDD, SparkFiles

from ibm1_spark.corpus.files.ranges import lines_starting_in
from ibm1_spark.engines.spark.io import hadoop_io
from ibm1_spark.engines.spark.io.hadoop_io import Work
from ibm1_spark.engines.spark.job_names import collected
from ibm1_spark.engines.spark.joins import to_partitions
from ibm1_spark.engines.spark.jvm import HadoopFolder, open_folder
from ibm1_spark.engines.spark.session import Session
from ibm1_spark.errors import one_line
from ibm1_spark.storage.folders import (
    WORK,
    File,
    Folder,
    InMemory,
    LocalFolder,
    Readable,
    work_name,
)
from ibm1_spark.storage.locations import is_uri, split_location

log = logging.getLogger(__name__)

T = TypeVar("T")

_CHUNK_BYTES = 8 << 20


@dataclass(frozen=True)
class _Sent:
    """A file that Spark has copied to every executor."""

    name: str

    def read(self, start: int, end: int) -> bytes:
        return File.at(Path(SparkFiles.get(self.name))).read(start, end)


def packed(archive: Path, files: Iterable[Path]) -> Path:
    """Pack a tar file for Spark to unpack. It has no entry for "./", which Hadoop refuses."""
    with tarfile.open(archive, "w", dereference=True) as tar:
        for path in files:
            tar.add(path, path.name)
    return archive


def _unpack(archive: Path, folder: str) -> None:
    if not tarfile.is_tarfile(archive):
        shutil.unpack_archive(archive, folder, "zip")
        return
    with tarfile.open(archive) as tar:
        tar.extractall(folder, filter="data")


def unpacked_folder(name: str) -> Path:
    """Return where Spark has unpacked an archive for this process.

    YARN uses the working directory.
    """
    folder = Path(SparkFiles.get(name))
    return folder if folder.is_dir() else Path(name).absolute()


def needs_spark(file: object) -> bool:
    """Tell whether a task reaches this file only through Spark's own reader and writer."""
    return isinstance(file, File) and isinstance(file.folder, HadoopFolder)


class FileAccess:
    """A URI says that executors can reach a location. That is tried before anything rests on it."""

    def __init__(self, session: Session) -> None:
        self._session, self._context = session, session.context
        self._answers: dict[tuple[str, str], bool] = {}

    def can_write(self, folder: Folder) -> bool:
        if isinstance(folder, HadoopFolder):
            cause = hadoop_io.obstacle_to_writing(folder.location)
            return self._answer("write to", folder.location, lambda: cause)

        def leave_mark() -> str:
            folder.write(name := work_name(), [b"."])
            return name

        return self._tried("write to", folder, leave_mark, lambda name: folder.size(name) == 1)

    def can_read(self, file: File) -> bool:
        if needs_spark(file):
            cause = hadoop_io.obstacle_to_reading(file.location)
            return not cause or self._answer("read", file.location, lambda: cause)

        def start() -> tuple[int | None, bytes]:
            return (size := file.size()), file.read(0, 256) if size else b""

        return self._tried("read", file.folder, start, lambda theirs: theirs == start())

    def _tried(
        self, verb: str, folder: Folder, probe: Callable[[], Any], is_right: Callable[[Any], bool]
    ) -> bool:
        if self._session.is_local and isinstance(folder, LocalFolder):
            return True
        if not is_uri(folder.location):
            return False

        def attempt(_: int) -> tuple[Any, str]:
            try:
                return probe(), ""
            except Exception as error:
                return None, one_line(error) or type(error).__name__

        def fault() -> str | None:
            tasks = self._context.parallelize(range(self._context.defaultParallelism))
            for answer, cause in collected(tasks.map(attempt)):
                if cause or not is_right(answer):
                    return cause or "they see other files there"
            return None

        return self._answer(verb, folder.location, fault)

    def _answer(self, verb: str, location: str, fault: Callable[[], str | None]) -> bool:
        if (verb, location) not in self._answers:
            if cause := fault():
                message = "executors cannot %s %s (%s), so it goes through the driver"
                log.warning(message, verb, location, cause)
            self._answers[verb, location] = not cause
        return self._answers[verb, location]

    def read_whole(self, files: Mapping[int, tuple[File, int]], work: Work[T]) -> RDD[T]:
        """Run a task for each file, which comes with its size."""
        by_spark = {k: x for k, x in files.items() if needs_spark(x[0]) and x[1]}
        by_tasks = [
            (k, file if size else None, size)
            for k, (file, size) in files.items()
            if k not in by_spark
        ]

        def task(number: int, file: Any, size: int) -> Iterable[T]:
            starts = range(0, size, _CHUNK_BYTES)
            return work(number, 0, (file.read(at, at + _CHUNK_BYTES) for at in starts))

        rdds = [hadoop_io.read_whole(self._context, by_spark, work)] if by_spark else []
        return self._context.union(rdds + self._each(by_tasks, task))

    def read_lines(self, files: Mapping[int, tuple[File, int]], step: int, work: Work[T]) -> RDD[T]:
        """Run a task for the lines that start in each `step` bytes.

        Every line ends in a line feed.
        """
        by_spark = {k: file for k, (file, _) in files.items() if needs_spark(file)}
        by_tasks = [
            (k, file, start)
            for k, (file, size) in files.items()
            if k not in by_spark
            for start in range(0, size, step)
        ]

        def task(number: int, file: File, start: int) -> Iterable[T]:
            return work(number, start, lines_starting_in(file, start, start + step))

        rdds = [hadoop_io.read_lines(self._context, by_spark, step, work)] if by_spark else []
        return self._context.union(rdds + self._each(by_tasks, task))

    def gather(self, groups: Sequence[Sequence[Readable]]) -> RDD[tuple[int, Sequence[Readable]]]:
        """Make a partition of each group.

        Files that only Spark's reader reaches arrive in memory.
        """
        places = [
            (n, k) for n, group in enumerate(groups) for k, x in enumerate(group) if needs_spark(x)
        ]
        if not places:
            return self._context.parallelize(list(enumerate(groups)), len(groups))
        files = [cast(File, groups[n][k]) for n, k in places]
        sized = {number: (file, file.size() or 0) for number, file in enumerate(files)}

        def read(number: int, start: int, chunks: Iterator[bytes]) -> Iterator[Any]:
            yield places[number][0], (places[number][1], InMemory(b"".join(chunks)))

        def filled(n: int, arrived: Iterable[Any]) -> Iterator[tuple[int, Sequence[Readable]]]:
            contents = dict(both for _, both in arrived)
            yield n, [contents.get(k, file) for k, file in enumerate(groups[n])]

        return to_partitions(self.read_whole(sized, read), len(groups)).mapPartitionsWithIndex(
            filled
        )

    def _each(self, arguments: list[Any], task: Callable[..., Iterable[T]]) -> list[RDD[T]]:
        if not arguments:
            return []
        return [self._context.parallelize(arguments, len(arguments)).flatMap(lambda x: task(*x))]

    def share(self, file: File, staging: Folder | None = None) -> Readable:
        """Let tasks read a file by range: where it is, under `staging`, or as a copy on each
        executor.
        """
        if not needs_spark(file) and self.can_read(file):
            return file
        name = f"input-{uuid.uuid4().hex}"
        alias = self._session.folder / name  # Spark knows a file by its last name
        path = file.folder.get(file.name, alias)
        if staging and not needs_spark(File(staging)) and self.can_write(staging):
            staging.put(path, f"{WORK}/{name}", keep=path != alias)
            return File(staging, f"{WORK}/{name}")
        if path != alias:
            try:
                os.link(path.resolve(), alias)
            except OSError:
                shutil.copyfile(path, alias)
        self._context.addFile(alias.as_uri())
        return _Sent(name)

    def has_yarn_archive(self, name: str) -> bool:
        """Tell whether --archives has one of this name. If so, `unpacked_folder` now finds it here.

        YARN unpacks it in each container, but a driver in client mode is in none.
        """
        for entry in self._session.settings.get("spark.yarn.dist.archives", "").split(","):
            location, _, alias = entry.partition("#")
            parent, file = split_location(location)
            if entry and name == (alias or file):
                if not Path(name).is_dir():
                    copy = open_folder(self._context, parent).get(file, self._session.folder / file)
                    _unpack(copy, SparkFiles.get(name))
                return True
        return False

    def forget(self) -> None:
        self._answers.clear()
