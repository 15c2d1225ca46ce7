"""How the Spark engine's tasks read and write files."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

from pyspark import SparkFiles

from ibm1_spark.corpus.files.sources import files_at
from ibm1_spark.corpus.opening import Opener
from ibm1_spark.corpus.splits import ByteRange, Corpus
from ibm1_spark.engines.datasets import Dataset, R
from ibm1_spark.engines.files import EngineFiles, join_inside
from ibm1_spark.engines.spark import jvm
from ibm1_spark.engines.spark.failures import translating_errors
from ibm1_spark.engines.spark.io.file_access import FileAccess, needs_spark, unpacked_folder
from ibm1_spark.engines.spark.io.remote_corpus import (
    RemoteCorpus,
    RemoteOpener,
    RemoteReader,
    Sized,
)
from ibm1_spark.engines.spark.job_names import collected
from ibm1_spark.engines.spark.persisted import Persisted
from ibm1_spark.engines.spark.session import Session
from ibm1_spark.engines.spark.waves import Waves
from ibm1_spark.options.reading import Reading
from ibm1_spark.storage.folders import File, Folder, Fragment, Readable
from ibm1_spark.storage.locations import is_uri
from ibm1_spark.storage.scratch import Scratch


class ExecutorFiles(EngineFiles):
    def __init__(
        self, session: Session, persisted: Persisted, waves: Waves, check: Callable[[], None]
    ) -> None:
        """Keep what reading needs. `check` refuses executors that could not run this package."""
        self.access = FileAccess(session)
        self._context = session.context
        self._reader = RemoteReader(self.access, persisted, waves)
        self._check_executors = check

    def folder(self, location: str) -> Folder:
        return jvm.open_folder(self._context, location)

    def open_corpus(self, name: str, locations: list[str], opener: Opener) -> Corpus:
        reading, scratch = opener.reading, opener.scratch
        with translating_errors():
            files = self._listed([*locations, *filter(None, [reading.foreign])], scratch)
            if not files:
                return opener.open(name, locations)
            text = self._reader.read(chain(*files.values()), reading)
            corpus = RemoteOpener(reading, scratch, files=files, text=text).open(name, locations)
            return RemoteCorpus(name, corpus.bitexts, text, passed_over=corpus.passed_over)

    def lines_of(
        self,
        location: str,
        firsts: Sequence[int],
        accepts: Callable[[list[str]], bool],
        scratch: Scratch,
    ) -> tuple[int, Dataset[tuple[int, ByteRange]]] | None:
        with translating_errors():
            if not (listed := self._listed([location], scratch)):
                return None
            reading = Reading(input_format="bars")  # as any format with a pair on each line
            text = self._reader.read(listed[location], reading)
            opener = RemoteOpener(reading, scratch, files=listed, text=text)
            files = [opener.read(member, True)[0] for member in opener.members(location)]
            if not all(accepts(file.head()) for file in files):
                return None
            return sum(file.lines for file in files), Dataset(text.lines(files, firsts))

    def _listed(self, locations: list[str], scratch: Scratch) -> dict[str, list[Sized]] | None:
        """List the files of each location, if there are some and the executors can read them."""
        if not all(map(is_uri, locations)):
            return None
        files = {location: files_at(location, scratch) for location in locations}
        if not all(files.values()):  # the message needs no executor
            return None
        self._check_executors()
        tried = (
            file
            for listing in files.values()
            for k, (file, _) in enumerate(listing)
            if not k or needs_spark(file)
        )
        return files if all(map(self.access.can_read, tried)) else None

    def reaches(self, folder: Folder) -> bool:
        with translating_errors():
            return self.access.can_write(folder)

    def join(self, folder: Folder, parts: list[Fragment], inside: str) -> str:
        if needs_spark(File(folder)):
            return super().join(folder, parts, inside)
        with translating_errors():
            task = self._context.parallelize([inside], 1).map(partial(join_inside, folder, parts))
            return str(collected(task)[0])

    def share(self, file: File, whole: bool = False) -> Readable:
        with translating_errors():
            stays = whole and needs_spark(file) and self.access.can_read(file)
            return file if stays else self.access.share(file)

    def gather(
        self, groups: Sequence[Sequence[Readable]], work: Callable[[int, Sequence[Readable]], R]
    ) -> Dataset[R]:
        with translating_errors():
            return Dataset(self.access.gather(groups).map(lambda group: (group[0], work(*group))))

    def needs_spark_reader(self, file: Readable) -> bool:
        return needs_spark(file)

    def sent_folder(self, name: str) -> Callable[[], Path] | None:
        if name != Path(name).name:
            return None
        with translating_errors():
            is_sent = Path(SparkFiles.get(name)).is_dir() or self.access.has_yarn_archive(name)
        return partial(unpacked_folder, name) if is_sent else None
