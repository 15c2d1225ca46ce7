"""`project` for records in memory, and for DataFrames of any kind."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ibm1_spark.applying.new_text import Batches
from ibm1_spark.applying.project_setup import Choices, set_up
from ibm1_spark.applying.projecting import say_counts
from ibm1_spark.corpus.arrow_table import is_pandas, is_table
from ibm1_spark.corpus.memory import checked_pairs
from ibm1_spark.corpus.spark_frame import is_frame
from ibm1_spark.corpus.survey import Tally
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError
from ibm1_spark.settings import Settings
from ibm1_spark.spans.batches import Project, Reader, in_batches
from ibm1_spark.spans.formats import MarkedOpener, with_own_translations
from ibm1_spark.spans.formats.base import HEAD, Entry
from ibm1_spark.spans.formats.fields import LabelNames, records_format
from ibm1_spark.spans.formats.records import Records

OPTIONS = "columns", "tokenize", "on_error", "table"
Record = dict[str, Any]
_NAME = "the records"


@dataclass(frozen=True)
class _Projector:
    reader: Reader
    task: Project
    form: Records
    settings: Settings

    @classmethod
    def of(
        cls,
        trained: Trained,
        opener: MarkedOpener,
        choices: Choices,
        head: list[Record],
        names: LabelNames,
    ) -> "_Projector":
        columns = opener.settings.column_names or ("e", "f")
        form = records_format(_NAME, head, columns, opener.label_names(names))
        entries = list(_entries(head, form))
        reader, task = set_up(trained, opener, choices, _NAME, form, entries, columns)
        return cls(reader, task, form, opener.settings)

    def changes(self, records: list[Record]) -> list[Record | None]:
        batches = (self.reader.read(*x) for x in in_batches(_entries(records, self.form)))
        runner = Batches(self.task.trained, Tally(self.settings), batches, with_raw=True)
        found, counts = [], Counter[str]()
        for some in runner.results(self.task):
            found += some.written
            counts.update(some.counts)
        say_counts(_NAME, counts, self.task)  # for Spark's rows, in the executor's log
        return found


def _entries(records: Iterable[Record], form: Records) -> Iterator[Entry]:
    numbered = (Entry(number, record) for number, record in enumerate(records, 1))
    return with_own_translations(_NAME, numbered, form.translation)


def projected(trained: Trained, given: Any, opener: MarkedOpener, choices: Choices) -> Any:
    """Each kind of DataFrame comes back as it came. Anything else gives a list of dicts."""
    if is_frame(given):
        return _spark_frame(trained, given, opener, choices)
    if is_table(given) and not is_pandas(given):
        return _arrow_table(trained, given, opener, choices)
    records = [
        _record(x) for x in checked_pairs(given.to_dict("records") if is_pandas(given) else given)
    ]
    if not records:
        return given if is_pandas(given) else []
    changes = _Projector.of(trained, opener, choices, records[:HEAD], {}).changes(records)
    kept = [k for k, own in enumerate(changes) if own is not None]
    added = [own for own in changes if own is not None]
    for name in {name for own in added[:1] for name in own} & records[0].keys():
        raise InputError(f"there is a column {name!r} already; rename or drop it")
    if not is_pandas(given):
        return [records[k] | own for k, own in zip(kept, added, strict=True)]
    names = dict.fromkeys(name for own in added for name in own)
    return given.iloc[kept].assign(**{name: [own.get(name) for own in added] for name in names})


def _record(given: Any) -> Record:
    """A pair has the fields e and f."""
    if isinstance(given, list | tuple) and len(given) == 2:
        given = dict(zip("ef", given, strict=True))
    if not isinstance(given, Mapping):
        raise InputError(f"{_NAME}: {given!r:.60} is neither a dict nor an (e, f) pair")
    return {key: _plain(value) for key, value in given.items()}


def _plain(value: Any) -> Any:
    """With lists for tuples and for NumPy's arrays, as pandas has them from Parquet."""
    if isinstance(value, dict):
        return {key: _plain(own) for key, own in value.items()}
    value = value.tolist() if getattr(value, "ndim", 0) else value
    return [_plain(own) for own in value] if isinstance(value, list | tuple) else value


def _arrow_table(trained: Trained, given: Any, opener: MarkedOpener, choices: Choices) -> Any:
    import pyarrow as pa

    from ibm1_spark.spans.formats import tables

    table = pa.table(given)
    records = tables.rows_of(table)
    head = records[:HEAD] or [dict.fromkeys(table.column_names)]
    projector = _Projector.of(trained, opener, choices, head, tables.label_names(table.schema))
    schema, changes, batches = (
        tables.changed_schema(table.schema, projector.form),
        projector.changes(records),
        [],
    )
    for batch in table.to_batches():
        batches.append(tables.changed_batch(batch, changes[: len(batch)], schema))
        del changes[: len(batch)]
    found = pa.Table.from_batches(batches, schema)
    return type(given)(found) if type(given).__module__.startswith("polars.") else found


def _spark_frame(trained: Trained, frame: Any, opener: MarkedOpener, choices: Choices) -> Any:
    from ibm1_spark.applying.frames import model_for_frame
    from ibm1_spark.engines.spark.frame_udf import map_batches
    from ibm1_spark.spans.formats import tables

    head = [row.asDict(recursive=True) for row in frame.head(HEAD)]
    projector = _Projector.of(trained, opener, choices, head or [dict.fromkeys(frame.columns)], {})
    model = model_for_frame(projector.task.trained, frame.sparkSession, opener.settings)
    bare = replace(projector, task=replace(projector.task, trained=None))  # type: ignore[arg-type]

    def project(batch: Any) -> Any:
        own = replace(bare, task=replace(bare.task, trained=model()))
        changes = own.changes(tables.rows_of(batch))
        return tables.changed_batch(batch, changes, tables.changed_schema(batch.schema, own.form))

    return map_batches(frame, project, partial(tables.new_columns, projector.form))
