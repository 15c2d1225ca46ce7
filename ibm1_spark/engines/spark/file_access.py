"""Which files executors can reach, and bringing them those that they cannot."""

import logging
import os
import shutil
import tarfile
import uuid
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyspark import SparkFiles

from ibm1_spark.engines.spark.session import Session
from ibm1_spark.errors import one_line
from ibm1_spark.storage.folders import WORK, File, Folder, LocalFolder, Readable, work_name
from ibm1_spark.storage.locations import is_uri

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Sent:
    """A file that Spark has copied to every executor."""

    name: str

    def read(self, start: int, end: int) -> bytes:
        return File.at(Path(SparkFiles.get(self.name))).read(start, end)


def packed(archive: Path, files: Iterable[Path]) -> Path:
    """A tar file for Spark to unpack. It has no entry for "./", which Hadoop refuses."""
    with tarfile.open(archive, "w", dereference=True) as tar:
        for path in files:
            tar.add(path, path.name)
    return archive


def unpacked_folder(name: str) -> Path:
    """Where Spark has unpacked an archive, in this process. YARN uses the working directory."""
    folder = Path(SparkFiles.get(name))
    return folder if folder.is_dir() else Path(name).absolute()


class FileAccess:
    """A URI says that executors can reach a location. That is tried before anything rests on it."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._answers: dict[tuple[str, str], bool] = {}

    def can_write(self, folder: Folder) -> bool:
        def leave_mark() -> str:
            folder.write(name := work_name(), [b"."])
            return name

        return self._tried("write to", folder, leave_mark, lambda name: folder.size(name) == 1)

    def can_read(self, file: File) -> bool:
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

        key, context = (verb, folder.location), self._session.context
        if key not in self._answers:
            answers = context.parallelize(range(context.defaultParallelism)).map(attempt).collect()
            faults = [fault for found, fault in answers if fault or not is_right(found)]
            if faults:
                cause = faults[0] or "they see other files there"
                message = "executors cannot %s %s (%s), so it goes through the driver"
                log.warning(message, verb, folder.location, cause)
            self._answers[key] = not faults
        return self._answers[key]

    def share(self, file: File, staging: Folder | None = None) -> Readable:
        """The file where executors can read it: as it is, under `staging`, or on each of them."""
        if self.can_read(file):
            return file
        context, name = self._session.context, f"input-{uuid.uuid4().hex}"
        alias = self._session.folder / name  # Spark knows a file by its last name
        path = file.folder.get(file.name, alias)
        if staging and self.can_write(staging):
            staging.put(path, f"{WORK}/{name}", keep=path != alias)
            return File(staging, f"{WORK}/{name}")
        if path != alias:
            try:
                os.link(path.resolve(), alias)
            except OSError:
                shutil.copyfile(path, alias)
        context.addFile(alias.as_uri())
        return _Sent(name)

    def forget(self) -> None:
        self._answers.clear()
