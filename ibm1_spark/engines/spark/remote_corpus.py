"""Open a corpus at a URI on the executors, so that its text stays off the driver.

Plain text with a line for each pair is checked range by range. Anything else is unpacked by one
task, from which a shuffle deals out the splits.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from typing import Any

from pyspark import RDD, StorageLevel

from ibm1_spark.corpus.files import ranges
from ibm1_spark.corpus.files.encoding import named_encoding
from ibm1_spark.corpus.files.names import in_reading_order
from ibm1_spark.corpus.files.ranges import RANGE_BYTES, UnsplittableError
from ibm1_spark.corpus.files.sources import Member
from ibm1_spark.corpus.files.textfile import TextFile
from ibm1_spark.corpus.formats import document_kind
from ibm1_spark.corpus.formats.base import Format
from ibm1_spark.corpus.opening import Opener, Read
from ibm1_spark.corpus.splits import FileCorpus
from ibm1_spark.errors import InputError
from ibm1_spark.settings import Settings
from ibm1_spark.storage.folders import File, Folder
from ibm1_spark.storage.locations import child
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

_SUMMARY = -1  # the key of the record that is not a split


@dataclass(frozen=True)
class UnpackedCorpus(FileCorpus):
    """Its files are gone, and `carried` has (key, (split, the bytes of its spans))."""

    carried: RDD[Any]
    count: int


@dataclass(frozen=True)
class RangeOpener(Opener):
    context: Any

    def file(self, member: Member) -> File:
        return File(self.scratch.open_folder(member.name))

    def members(self, location: str) -> list[Member]:
        folder = self.scratch.open_folder(location)
        if folder.size("") is not None:
            return [Member(location, None)]
        if not (names := in_reading_order(folder.names())):
            raise UnsplittableError
        return [member for name in names for member in self.members(child(location, name))]

    def read(self, member: Member, is_side: bool) -> Read:
        file, encoding = self.file(member), self.settings.encoding
        if encoding and named_encoding(encoding) != "utf-8":
            raise UnsplittableError
        ranges.check_start(start := file.read(0, 8192))
        if document_kind(member.plain_name.suffix, start, self.settings):
            raise UnsplittableError
        size, step = file.size() or 0, RANGE_BYTES
        starts = range(0, size, step)
        checked = self.context.parallelize(starts, len(starts)).map(
            lambda at: ranges.check_range(file, at, min(at + step, size))
        )
        return ranges.joined(member.name, file, checked.collect(), bool(encoding)), None

    def fitted(self, form: Format, file: TextFile) -> Format:
        if not form.by_line:
            raise UnsplittableError
        return form


@contextmanager
def _held_back() -> Iterator[list[logging.LogRecord]]:
    """The corpus package's messages."""
    logger, held = logging.getLogger("ibm1_spark.corpus"), BufferingHandler(1 << 30)
    logger.addHandler(held)
    logger.propagate = False
    try:
        yield held.buffer
    finally:
        logger.removeHandler(held)
        logger.propagate = True


@contextmanager
def deferred_warnings() -> Iterator[None]:
    """For an attempt by range, after which `unpack` may say the same again."""
    with _held_back() as said:
        yield
    for record in said:
        log.handle(record)


def unpack(
    context: Any,
    name: str,
    locations: list[str],
    settings: Settings,
    folders: list[Folder],
    blocks_for: Callable[[int], int],
) -> UnpackedCorpus:
    by_location = {folder.location: folder for folder in folders}

    def open_and_cut(_: int) -> Iterator[tuple[int, Any]]:
        logging.getLogger("ibm1_spark").setLevel(logging.INFO)
        try:
            with Scratch(by_location.__getitem__) as scratch:
                with _held_back() as said:
                    corpus = Opener(settings, scratch).open(name, locations)
                splits = corpus.splits(blocks_for(corpus.size))
                yield (
                    _SUMMARY,
                    (corpus.bitexts, len(splits), [(r.levelno, r.getMessage()) for r in said]),
                )
                for key, split in enumerate(splits):
                    yield key, (split, [span.read() for span in split.spans])
        except InputError as refusal:  # Spark would try the task again, and log it
            yield _SUMMARY, refusal

    records = context.parallelize([0], 1).flatMap(open_and_cut).persist(StorageLevel.DISK_ONLY)
    *_, summary = records.filter(lambda record: record[0] == _SUMMARY).values().collect()
    if isinstance(summary, InputError):
        records.unpersist()
        raise summary
    parts, count, messages = summary
    for level, message in messages:
        log.log(level, "%s", message)
    return UnpackedCorpus(name, parts, records, count)
