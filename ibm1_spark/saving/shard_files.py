"""Tables on disk: files of entries, which are read by range and checked page by page."""

import threading
import weakref
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain, count, pairwise, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ibm1_spark.engines.base import Engine, write_to
from ibm1_spark.engines.datasets import Dataset, as_it_is
from ibm1_spark.errors import InputError
from ibm1_spark.kernels.gather import copy_ranges
from ibm1_spark.kernels.jit import Ids, Offsets
from ibm1_spark.kernels.threads import in_parallel
from ibm1_spark.models.base import Arrays, Model, require
from ibm1_spark.storage.folders import (
    PARTS,
    File,
    Folder,
    Fragment,
    InMemory,
    Readable,
    side_by_side,
    work_name,
)
from ibm1_spark.storage.publishing import check_count
from ibm1_spark.system.machine import machine_memory
from ibm1_spark.table.routes import look_up, runs_of
from ibm1_spark.table.shards import Shard, Shards, ShardsOnDisk, T
from ibm1_spark.table.table import Layout, Table
from ibm1_spark.text.tokens import starts_of

ENTRY = np.dtype([("id", "<u4"), ("value", "<f4")])
PAGE = 8192  # entries under one checksum; part of the format
END = b"\n"  # of a file, because Spark's writer ends every file so
_FILE_ENTRIES = 1 << 22  # a file has this many, and the rest of its last row
_LONGEST_GAP = 4  # pages that are read for nothing, to save a request
_MOST_OPEN_FILES = 100
_PAGES_AT_ONCE = 16  # in writing


def file_name(model: int, table: int, number: int) -> str:
    return f"table-{model}-{table}-{number:05d}.bin"


class _WrittenRows(NamedTuple):
    table: int
    rows: Offsets
    lengths: Offsets
    checksums: list[int]
    content: str | bytes  # its name in the folder, if the task could write it there


def _write_shard(folder: Folder | None, shard: Shard) -> list[_WrittenRows]:
    files = []
    for k, table in enumerate(shard):
        starts = table.layout.starts
        rows = np.flatnonzero(np.diff(starts))
        cuts = np.flatnonzero(np.diff(starts[rows] // _FILE_ENTRIES)) + 1
        files += [(k, file_rows) for file_rows in np.split(rows, cuts) if len(file_rows)]
    return in_parallel(lambda file: _write_file(folder, shard, *file), files)


def _write_file(folder: Folder | None, shard: Shard, k: int, rows: Offsets) -> _WrittenRows:
    starts, ids = shard[k].layout
    values = shard[k].values
    checksums = list[int]()

    def pages() -> Iterator[Any]:
        end = starts[rows[-1] + 1]
        for first in range(starts[rows[0]], end, _PAGES_AT_ONCE * PAGE):
            some = slice(first, min(first + _PAGES_AT_ONCE * PAGE, end))
            data = np.empty(some.stop - first, ENTRY)
            data["id"], data["value"] = ids[some], values[some]
            checksums.extend(zlib.crc32(data[at:][:PAGE].data) for at in range(0, len(data), PAGE))
            yield data.data
        yield END

    content: Any = work_name() if folder else b"".join(pages())
    if folder:
        folder.write(content, pages())
    return _WrittenRows(k, rows, starts[rows + 1] - starts[rows], checksums, content)


def _contents(shard: Shard) -> tuple[list[_WrittenRows], list[Any]]:
    files = _write_shard(None, shard)
    return [file._replace(content="") for file in files], [file.content for file in files]


def _written(shards: Shards, folder: Folder, shared: bool) -> Iterator[_WrittenRows]:
    if shards.are_here or not shared:
        work = partial(_write_shard, folder if shards.are_here else None)
        return chain.from_iterable(shards.each(work, large=not shards.are_here))
    return (
        file._replace(content=fragment.name)
        for written in shards.write(_contents, File(folder, PARTS))
        for file, fragment in zip(*written, strict=True)
    )


def write_tables(model: Model, number: int, folder: Folder, inside: str, shared: bool) -> Arrays:
    """Write a model's tables and return their index.

    `shared` says that executors can write there.
    """
    indexes = model.indexes()[: model.counted + 1]
    lengths, homes = (
        [np.zeros(table_index.rows, np.uint32) for table_index in indexes] for _ in range(2)
    )
    checksums, numbers = [list[int]() for _ in indexes], [count() for _ in indexes]
    staged = []
    for k, rows, sizes, sums, content in _written(model.table_shards, folder, shared):
        lengths[k][rows], homes[k][rows] = sizes, (home := next(numbers[k]))
        checksums[k] += sums
        name = f"{inside}/{file_name(number, k, home)}"
        if isinstance(content, bytes):
            folder.write(name, [content])
        staged.append((content if isinstance(content, str) else None, name, sizes.sum()))

    def move(file: tuple[str | None, str, int]) -> None:
        old, name, entries = file
        if old:
            folder.rename(old, name)
        check_count(
            folder.shown(name), folder.size(name), entries * ENTRY.itemsize + len(END), "bytes"
        )

    side_by_side(folder, move, staged)
    index: dict[str, Any] = {"lengths": lengths, "files": homes, "checksums": checksums}
    return {
        f"{k}.{kind}": np.asarray(array, np.uint32)
        for kind, arrays in index.items()
        for k, array in enumerate(arrays)
    }


class _Held:
    """An open file, so that a loaded model outlives its folder's being replaced or deleted."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb")
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def read(self, start: int, end: int) -> bytes:
        with self._lock:
            self._file.seek(start)
            return self._file.read(end - start)


@dataclass(frozen=True)
class _StoredTable:
    model_name: str  # for messages
    names: list[str]
    files: list[Readable]
    columns: int
    lengths: Ids  # [rows]
    homes: Ids  # [rows] the file that has each
    checksums: Ids  # [pages] of one file after another

    def __reduce__(self) -> tuple[Any, ...]:
        return _StoredTable, tuple(getattr(self, name) for name in self.__dataclass_fields__)

    @cached_property
    def sizes(self) -> Offsets:
        return np.bincount(self.homes, self.lengths, len(self.names)).astype(np.int64)

    @cached_property
    def _firsts(self) -> Offsets:
        """Return where each row starts in its file."""
        order = np.argsort(self.homes, kind="stable")
        firsts = np.empty(len(self.homes), np.int64)
        firsts[order] = starts_of(self.lengths[order])[:-1]
        return firsts - starts_of(self.sizes)[self.homes]

    def by_file(self, rows: Any) -> Iterator[tuple[int, Any]]:
        """Yield each file, and which of these sorted rows it has."""
        at = np.flatnonzero(self.lengths[rows])
        at = at[np.argsort(self.homes[rows[at]], kind="stable")]
        homes, edges = np.unique(self.homes[rows[at]], return_index=True)
        return zip(homes.tolist(), np.split(at, edges[1:]), strict=False)

    def read(self, home: int, rows: Any) -> Table:
        """Read a table of just these sorted rows of one file."""
        firsts = self._firsts[rows]
        lengths = self.lengths[rows].astype(np.int64)
        low, high = firsts // PAGE, (firsts + lengths - 1) // PAGE + 1
        layout = Layout(starts_of(lengths), np.empty(lengths.sum(), np.uint32))
        values = np.empty(len(layout.ids), np.float32)
        breaks = np.flatnonzero(low[1:] > high[:-1] + _LONGEST_GAP) + 1
        for a, b in pairwise([0, *breaks.tolist(), len(rows)]):
            data = self._pages(home, int(low[a]), int(high[b - 1]))
            origins, targets = firsts[a:b] - low[a] * PAGE, layout.starts[a:b]
            for name, out in (("id", layout.ids), ("value", values)):
                copy_ranges(data[name].copy(), origins, out, targets, lengths[a:b])
        if layout.ids.max() >= self.columns or not 0 <= values.min() <= values.max() < np.inf:
            raise self.damaged(home, "has an entry that cannot be")
        return Table(layout, values, self.columns)

    def _pages(self, home: int, first: int, last: int) -> Any:
        start = first * PAGE
        end = min(last * PAGE, int(self.sizes[home]))
        try:
            raw = self.files[home].read(start * ENTRY.itemsize, end * ENTRY.itemsize)
        except FileNotFoundError:
            raise self.damaged(home, "is missing") from None
        if len(raw) != (end - start) * ENTRY.itemsize:
            raise self.damaged(home, "is cut short")
        data = np.frombuffer(raw, ENTRY)
        before = (-(-self.sizes[:home] // PAGE)).sum() + first
        for page in range(last - first):
            if zlib.crc32(data[page * PAGE :][:PAGE].data) != self.checksums[before + page]:
                raise self.damaged(home, "fails its checksum")
        return data

    def damaged(self, home: int, how: str) -> InputError:
        return InputError(f"{self.model_name}: the model is damaged ({self.names[home]} {how})")

    def with_rows(self, rows: Any) -> Table:
        lengths = np.zeros(len(self.lengths), np.int64)
        lengths[rows] = self.lengths[rows]
        starts = starts_of(lengths)
        by_file = list(self.by_file(rows))
        if len(by_file) == 1:
            part = self.read(by_file[0][0], rows[by_file[0][1]])
            return Table(Layout(starts, part.layout.ids), part.values, self.columns)
        ids, values = np.empty(starts[-1], np.uint32), np.empty(starts[-1], np.float32)
        for home, at in by_file:
            part = self.read(home, rows[at])
            file_rows = rows[at]
            for source, target in ((part.layout.ids, ids), (part.values, values)):
                copy_ranges(
                    source, part.layout.starts[:-1], target, starts[file_rows], lengths[file_rows]
                )
        return Table(Layout(starts, ids), values, self.columns)

    def covering(self, wanted: Layout) -> Table:
        runs = runs_of(wanted)
        values = np.zeros(len(wanted.ids), np.float32)
        for home, at in self.by_file(runs[:, 0]):
            file_runs = runs[at]
            part, file_runs[:, 0] = self.read(home, file_runs[:, 0]), np.arange(len(file_runs))
            look_up(part, file_runs, wanted.ids, values)
        return Table(wanted, values, self.columns).without_zeros()


@dataclass
class StoredShards(ShardsOnDisk):
    """These are one model's tables on disk. A shard is the files of one number."""

    tables: list[_StoredTable]
    sources: list[list[File]] = field(default_factory=list)
    shared: list[_StoredTable] | None = None  # the same, with files that executors can read
    engine: Engine | None = None  # of those executors
    may_hold: bool = True
    kept: Any = None  # whatever has to live as long as the files are needed

    def __post_init__(self) -> None:
        self.entries = sum(int(table.sizes.sum()) for table in self.tables)
        self._used = 0

    def __reduce__(self) -> tuple[Any, ...]:
        assert self.shared, "executors have not been given the files"
        return StoredShards, (self.shared, [], self.shared, None, False)

    @classmethod
    def open(
        cls,
        index: Arrays,
        model: Model,
        number: int,
        folder: File,
        name: str,
        end: bytes = END,
    ) -> "StoredShards":
        """Check the index, and that every file is there at its size. No entry is read."""
        tables, sources = [], []
        for k, table_index in enumerate(model.indexes()[: model.counted + 1]):
            lengths, homes, checksums = (
                index[f"{k}.{x}"] for x in ("lengths", "files", "checksums")
            )
            fits = (
                lengths.shape == homes.shape == (table_index.rows,)
                and homes.max() < table_index.rows
            )
            require(fits and lengths.dtype == homes.dtype == np.uint32, "a table's index is wrong")
            names = [file_name(number, k, home) for home in range(homes.max() + 1)]
            sources.append([folder.inside(each) for each in names])
            table = _StoredTable(name, names, [], table_index.columns, lengths, homes, checksums)
            require(checksums.shape == ((-(-table.sizes // PAGE)).sum(),), "checksums are missing")
            for home, (file, size) in enumerate(zip(sources[-1], table.sizes, strict=True)):
                on_disk = file.size()
                if size and on_disk != size * ENTRY.itemsize + len(end):
                    cause = "is missing" if on_disk is None else "has a wrong size"
                    raise table.damaged(home, cause)
                path = file.path if size and len(names) <= _MOST_OPEN_FILES else None
                table.files.append(_Held(path) if path else file)
            tables.append(table)
        return cls(tables, sources)

    def on(self, engine: Engine, by_range: bool = False) -> "StoredShards":
        """Make the shards readable by executors.

        With `by_range`, any task has to be able to read any rows.
        """

        def shared(file: File, size: int) -> Readable:
            return engine.files.share(file, whole=not by_range) if size else InMemory(b"")

        tables = [
            replace(table, files=list(map(shared, files, table.sizes)))
            for table, files in zip(self.tables, self.sources, strict=True)
        ]
        return replace(self, shared=tables, engine=engine, may_hold=False)

    @property
    def are_here(self) -> bool:
        return self.engine is None

    def _groups(self) -> list[list[Readable]]:
        """Return each shard's files."""
        self._used += self.entries
        files = (table.files for table in self.shared or self.tables)
        return list(map(list, zip_longest(*files, fillvalue=InMemory(b""))))

    def _task(self, work: Callable[[Shard], T]) -> Callable[[int, Sequence[Readable]], T]:
        return partial(_on_shard, [replace(table, files=[]) for table in self.tables], work)

    def each(self, work: Callable[[Shard], T], large: bool = False) -> Iterator[T]:
        groups = self._groups()
        task = self._task(work)
        if self.engine:
            return self.engine.collect(self.engine.files.gather(groups, task), as_it_is)
        numbers = range(len(groups))

        def run(number: int) -> T:
            return task(number, groups[number])

        return map(run, numbers) if large else iter(in_parallel(run, numbers))

    def write(
        self, work: Callable[[Shard], tuple[T, list[bytes]]], place: File
    ) -> Iterator[tuple[T, list[Fragment]]]:
        assert self.engine
        return write_to(
            self.engine.write, self.engine.files.gather(self._groups(), self._task(work)), place
        )

    def gathered(self) -> Dataset[Shard] | None:
        engine = self.engine
        files = (file for table in self.shared or () for file in table.files)
        if not (engine and any(map(engine.files.needs_spark_reader, files))):
            return None
        return engine.files.gather(self._groups(), self._task(tuple))

    def rows(self, wanted: Sequence[Ids] | None = None) -> Shard:
        wanted = wanted or [np.arange(len(table.lengths), dtype=np.uint32) for table in self.tables]
        return tuple(map(_StoredTable.with_rows, self.tables, wanted))

    def covering(self, wanted: Sequence[Layout]) -> Shard:
        for table, layout in zip(self.tables, wanted, strict=False):
            self._used += int(np.maximum(table.lengths[np.diff(layout.starts) > 0], PAGE).sum())
        return tuple(map(_StoredTable.covering, self.tables, wanted))

    def lengths(self) -> list[Ids]:
        return [table.lengths for table in self.tables]

    def is_worth_holding(self, cells: int) -> bool:
        due = self.may_hold and self._used + max(cells, PAGE) * 8 >= self.entries
        return due and self.entries * ENTRY.itemsize < machine_memory() // 8


def _on_shard(
    tables: list[_StoredTable], work: Callable[[Shard], T], number: int, files: Sequence[Readable]
) -> T:
    shard_tables = (
        replace(table, files=[file] * len(table.names))
        for table, file in zip(tables, files, strict=True)
    )
    return work(
        tuple(table.with_rows(np.flatnonzero(table.homes == number)) for table in shard_tables)
    )
