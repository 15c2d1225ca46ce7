"""Files' bytes through Spark's own readers and writer, which have the job's user and settings.

A Python worker cannot call its executor's JVM, so this is its only way to Hadoop's file systems.
The text format serves for any bytes: it cuts them at line feeds, and changes nothing else.
"""

import posixpath
import re
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import groupby, islice
from operator import itemgetter
from typing import Any, TypeVar

from pyspark import RDD, SparkContext, StorageLevel
from pyspark.sql import SparkSession, functions

from ibm1_spark.corpus.files.sources import PARQUET_MAGIC
from ibm1_spark.engines.datasets import Shares
from ibm1_spark.engines.files import CompressedPlace, ParquetPlace
from ibm1_spark.engines.spark.job_names import named_jobs
from ibm1_spark.engines.spark.waves import Waves
from ibm1_spark.errors import RunError
from ibm1_spark.storage.folders import File, Fragment
from ibm1_spark.storage.locations import parse_uri
from ibm1_spark.storage.publishing import check_count

T = TypeVar("T")
Work = Callable[[int, int, Iterator[bytes]], Iterable[T]]  # a file's number, an offset, its bytes

# The job's UUID may hold "c" and digits too, so it is matched whole. S3A's staging committers put
# a second id after the file's number.
_PART = re.compile(
    r"[^._].*?-(?P<partition>\d+)-[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}-c(?P<file>\d+)([-.].*)?"
)
_LARGEST_ROW = 64 << 20  # a larger file is streamed, so that no heap has to hold it
_UNSPLIT = 1 << 42
_LINES_AT_ONCE = 1024
_BOM = b"\xef\xbb\xbf"  # which Hadoop's reader of lines drops
_NO_CODEC = "org.apache.hadoop.io.compress.PassthroughCodec"
# Hadoop's client jars move all that starts with "io." into a package of theirs, even this key.
_NO_CODEC_SUFFIX = [
    f"{x}io.compress.passthrough.extension" for x in ("", "org.apache.hadoop.shaded.")
]


def obstacle_to_reading(location: str) -> str | None:
    path = parse_uri(location).path
    if posixpath.basename(path).startswith(("_", ".")) or ":" in path:
        return "Spark passes over a name that starts with _ or a dot, and takes no colon"
    return None


def obstacle_to_writing(location: str) -> str | None:
    return "Hadoop would expand the ${...}" if "${" in parse_uri(location).path else None


def read_whole(
    context: SparkContext, files: Mapping[int, tuple[File, int]], work: Work[T]
) -> RDD[T]:
    """Run a task for each file, which comes with its size and is not empty."""
    groups: dict[str | None, dict[int, File]] = defaultdict(dict)
    for number, (file, size) in files.items():
        suffix = posixpath.splitext(parse_uri(file.location).path)[1]
        groups[suffix if size > _LARGEST_ROW else None][number] = file
    sizes = {number: (file.location, size) for number, (file, size) in files.items()}

    def checked(number: int, start: int, chunks: Iterator[bytes]) -> Iterable[T]:
        return work(number, start, _exactly(chunks, *sizes[number]))

    session = _session(context, _UNSPLIT)
    return context.union([_read(session, *group, checked) for group in groups.items()])


def read_lines(
    context: SparkContext, files: Mapping[int, File], step: int, work: Work[T]
) -> RDD[T]:
    """Run a task for the lines that start in each `step` bytes. Every line ends in a line feed."""
    return _read(_session(context, step), "", files, work)


def _session(context: SparkContext, split_bytes: int) -> SparkSession:
    """Make a session of our own, so that the user's keeps its settings.

    A task gets a single split.
    """
    session = SparkSession.builder.getOrCreate().newSession()
    for key in ("maxPartitionBytes", "openCostInBytes"):
        session.conf.set(f"spark.sql.files.{key}", str(split_bytes))
    for key in ("ignoreCorruptFiles", "ignoreMissingFiles"):
        session.conf.set(f"spark.sql.files.{key}", "false")
    session.conf.unset("spark.sql.files.maxPartitionNum")
    return session


def _read(
    session: SparkSession, suffix: str | None, files: Mapping[int, File], work: Work[T]
) -> RDD[T]:
    """Read files through Spark.

    Without a suffix a file is one row, and with one it is lines that are not decompressed.
    """
    systems: dict[Any, dict[int, File]] = defaultdict(dict)
    for number, file in files.items():
        systems[parse_uri(file.location)[:2]][number] = file
    if len(systems) > 1:
        return session.sparkContext.union(
            [_read(session, suffix, x, work) for x in systems.values()]
        )
    numbers = defaultdict(list)
    for number, file in files.items():
        numbers[_path(file.location)].append(number)
    by_line = suffix is not None
    marked = {k for k, file in files.items() if by_line and file.read(0, 3) == _BOM}
    reader = session.read.format("text" if by_line else "binaryFile").option("lineSep", "\n")
    if suffix:
        reader = reader.option("io.compression.codecs", _NO_CODEC)
        reader = reader.options(**dict.fromkeys(_NO_CODEC_SUFFIX, suffix.lower()))
    patterns = {re.sub(r"([][{}*?\\])", r"\\\1", _hadoop(file.location)) for file in files.values()}
    with named_jobs(session.sparkContext):  # which list many files
        rows = reader.option("recursiveFileLookup", "true").load(sorted(patterns))
    content = functions.col("value" if by_line else "content").cast("binary")
    rows = rows.select(functions.input_file_name(), functions.input_file_block_start(), content)

    def task(its_rows: Iterable[Any]) -> Iterator[T]:
        for (location, start), same in groupby(its_rows, itemgetter(0, 1)):
            values = map(itemgetter(2), same)
            chunks = _with_line_feeds(values) if by_line else map(bytes, values)
            takers = numbers[_path(location)]
            kept = list(chunks) if takers[1:] else None  # one file, given twice
            for number in takers:
                first = [_BOM] if number in marked and not start else []
                yield from work(number, start, _chained(first, kept or chunks))

    return rows.rdd.mapPartitions(task)


def _chained(first: list[bytes], rest: Iterable[bytes]) -> Iterator[bytes]:
    for chunk in rest:
        yield first.pop() + chunk if first else chunk


def _with_line_feeds(lines: Iterator[bytes]) -> Iterator[bytes]:
    while some := list(islice(lines, _LINES_AT_ONCE)):
        yield b"\n".join([*some, b""])


def _exactly(chunks: Iterator[bytes], location: str, size: int) -> Iterator[bytes]:
    """Yield a file's bytes without the line feed that its last line has gained."""
    for chunk in chunks:
        size -= len(chunk)
        yield chunk[:-1] if size == -1 else chunk
    if size not in (0, -1):
        raise RunError(f"{location}: the file changed while it was being read")


def _path(location: str) -> str:
    return "/" + posixpath.normpath(parse_uri(location).path).lstrip("/")


def _hadoop(location: str) -> str:
    """Write a location as Hadoop's Path takes it, which decodes nothing."""
    scheme, authority, _ = parse_uri(location)
    return f"{scheme}://{authority or ''}{_path(location)}"


def write_shares(
    results: RDD[tuple[T, Shares]], places: Mapping[int, File], waves: Waves
) -> Iterator[tuple[T, Shares]]:
    """Write the shares of these numbers, and yield the results in order with Fragments in their
    place.
    """
    endings = {k: _ending_in(place) for k, place in places.items()}

    def measured(record: tuple[T, Shares]) -> tuple[T, Shares]:
        """Replace each file with its size, and the size that Spark's writer gives it."""
        return record[0], [
            [_sizes(data, endings[k]) for data in share] if k in endings else share
            for k, share in enumerate(record[1])
        ]

    if not places:
        yield from waves.collect(results)
        return
    results.persist(StorageLevel.DISK_ONLY)
    try:
        with named_jobs(results.context):
            written = {
                k: iter(_write(results.values().flatMap(itemgetter(k)), place))
                for k, place in places.items()
            }
        for result, shares in waves.collect(results.map(measured), 0):
            for k, place in places.items():
                files = [next(written[k], Fragment("", 0)) for _ in shares[k]]
                shares[k] = [_checked(place, *both) for both in zip(files, shares[k], strict=True)]
            yield result, shares
    finally:
        with suppress(Exception):  # the context may have been stopped by now
            results.unpersist()


def _ending_in(place: File) -> bytes:
    """Return what Spark's writer is to end each file with. It has to be something."""
    return PARQUET_MAGIC if isinstance(place, ParquetPlace) else b"\n"


def _sizes(data: bytes, ending: bytes) -> tuple[int, int]:
    return len(data), len(data.removesuffix(ending)) + len(ending)


def _checked(place: File, file: Fragment, sizes: tuple[int, int]) -> Fragment:
    if isinstance(place, CompressedPlace) and file.size:
        return file
    check_count(place.location, file.size, sizes[1], "bytes")
    return Fragment(file.name, sizes[0])


def _write(contents: RDD[bytes], place: File) -> list[Fragment]:
    """Write a file for each record, in a new folder inside `place`, and return them in order.

    Spark ends each with a line feed, so a record without one gives a file that is a byte longer.
    """
    codec = place.codec if isinstance(place, CompressedPlace) else "none"
    ending = _ending_in(place)
    place = place.inside(uuid.uuid4().hex)
    rows = contents.map(lambda data: (data.removesuffix(ending),))
    session = _session(contents.context, _UNSPLIT)
    frame = session.createDataFrame(rows, "value binary", verifySchema=False)
    writer = frame.select(functions.col("value").cast("string")).write
    writer.option("maxRecordsPerFile", 1).text(_hadoop(place.location), codec, ending.decode())
    # Spark leaves a file for the first partition even if that has no record.
    [is_empty] = contents.context.runJob(
        contents, lambda records: [not sum(1 for _ in records)], [0]
    )
    numbered = []
    for name, size in place.folder.sizes(place.name).items():
        position = position_of_part(name)
        if size and position and (position[0] or not is_empty):
            numbered.append((position, place.inside(name).name, size))
    return [Fragment(name, size) for _, name, size in sorted(numbered)]


def position_of_part(name: str) -> tuple[int, int] | None:
    """Return the partition of a file that Spark's writer has made, and its number within that."""
    match = _PART.fullmatch(name)
    return (int(match["partition"]), int(match["file"])) if match else None
