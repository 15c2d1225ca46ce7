"""Carry spans to the translations in a list of records, or in a DataFrame of any kind."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, cast

from ibm1_spark.commands.project.annotations.fields import annotation_of_fields, label_names
from ibm1_spark.commands.project.annotations.placeholders import WantedKinds, with_placeholders
from ibm1_spark.commands.project.annotations.records import FieldAnnotation
from ibm1_spark.commands.project.batches import MarkedView, Project
from ibm1_spark.commands.project.setup import MarkedInput, ProjectChoices, say_counts, set_up
from ibm1_spark.corpus.arrow_table import TableCorpus, is_pandas, is_table
from ibm1_spark.corpus.columns import ARROW_TYPES, ColumnTypes, NewColumns, widened
from ibm1_spark.corpus.formats.base import HEAD_RECORDS, Record
from ibm1_spark.corpus.formats.fields import side_of
from ibm1_spark.corpus.memory import checked_pairs
from ibm1_spark.corpus.spark_frame import is_frame
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError
from ibm1_spark.frame.runners.frames import ColumnTask, refuse_taken, with_columns
from ibm1_spark.frame.runners.stream import StreamRunner
from ibm1_spark.options.settings import Settings
from ibm1_spark.options.strictness import Strictness
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.text.survey import Tally

Row = dict[str, Any]
_NAME = "the records"
_ROWS_AT_ONCE = 10_000


def with_projections(
    given: Any, trained: Trained, choices: ProjectChoices, settings: Settings
) -> Any:
    """Return a DataFrame with the results as new columns, or anything else as a list of dicts."""
    settings = trained.completing(settings)
    schema = None
    if is_frame(given):
        head = [row.asDict(recursive=True) for row in given.head(HEAD_RECORDS)]
        head = head or [dict.fromkeys(given.columns)]
    elif is_table(given):
        table = TableCorpus.of(given)
        schema = None if is_pandas(given) else table.table.schema
        head = table.rows(HEAD_RECORDS) or [dict.fromkeys(table.columns)]
    else:
        rows = list(map(_as_row, checked_pairs(given)))
        head = rows[:HEAD_RECORDS]
    if not head:
        return []
    task, trained = _ProjectRows.of(head, schema, trained, choices, settings)
    if is_frame(given) or is_table(given):
        return with_columns(given, task, trained, settings)
    changes = task.changes(trained, rows)
    refuse_taken(next(filter(None, changes), {}), rows[0])
    return [row | change for row, change in zip(rows, changes, strict=True) if change is not None]


@dataclass
class _ProjectRows(ColumnTask):
    annotation: FieldAnnotation
    view: MarkedView
    task: Project  # without its model, which comes to an executor by another way
    strictness: Strictness

    @classmethod
    def of(
        cls,
        head: list[Row],
        schema: Any,
        trained: Trained,
        choices: ProjectChoices,
        settings: Settings,
    ) -> tuple["_ProjectRows", Trained]:
        """Return the task for rows like the first ones, and the model as the task needs it."""
        sides = settings.reading.column_names or ("e", "f")
        head = list(map(_plain, head))
        names = label_names(schema, choices.labels)
        annotation = annotation_of_fields(_NAME, head, *sides, names, sides[0])
        sources = [side_of(row.get(sides[0])) or "" for row in head]
        kinds = WantedKinds(settings.placeholder_kinds)
        if "placeholders" not in settings.given:
            kinds = kinds.with_those_in(sources)
        annotation = cast(FieldAnnotation, with_placeholders(annotation, kinds))
        known = MarkedInput(_NAME, annotation, list(_records(head, sides[1])), sides)
        with Scratch() as scratch:
            view, task = set_up(trained, known, choices, settings, scratch)
        bare = replace(task, trained=None)  # type: ignore[arg-type]
        return cls(annotation, view, bare, settings.strictness), task.trained

    def types(self, present: dict[str, Any], types: ColumnTypes) -> dict[str, Any]:
        new = self.annotation.new_types(present, types)
        if types is not ARROW_TYPES:
            return new
        has_offsets = not self.annotation.in_tokens
        # pandas does not say what types its columns have.
        return {name: kind and widened(kind, has_offsets) for name, kind in new.items()}

    def __call__(self, trained: Trained, table: TableCorpus) -> NewColumns:
        changes = self.changes(trained, list(map(_plain, table.rows())))
        kept = [k for k, change in enumerate(changes) if change is not None]
        names = self.types(
            dict.fromkeys(table.columns), ColumnTypes._make(None for _ in ARROW_TYPES)
        )
        return NewColumns({name: [changes[k].get(name) for k in kept] for name in names}, kept)

    def changes(self, trained: Trained, rows: list[Row]) -> list[Any]:
        """Return the new fields of each row, or None for one that is left out."""
        records = _records(rows, self.annotation.translation)
        chunks = iter(lambda: list(islice(records, _ROWS_AT_ONCE)), [])
        batches = (self.view.of_records(_NAME, chunk) for chunk in chunks)
        runner = StreamRunner(trained, Tally(self.strictness), batches, with_raw=True)
        changes = []
        counts = Counter[str]()
        for projected in runner.results(replace(self.task, trained=trained)):
            changes += projected.changes
            counts.update(projected.counts)
        say_counts(_NAME, counts, self.task)  # for Spark's rows, in the executor's log
        return changes


def _records(rows: Iterable[Row], translation: Any) -> Iterator[Record]:
    for number, row in enumerate(rows, 1):
        text = side_of(row.get(translation, 0))
        fault = f"no field {translation!r} with text or tokens" if text is None else ""
        yield Record(number, f=text if text is not None else "", fault=fault, fields=row)


def _as_row(given: Any) -> Row:
    """Take a dict as it is, and a pair as the fields e and f."""
    if isinstance(given, list | tuple) and len(given) == 2:
        given = dict(zip("ef", given, strict=True))
    if not isinstance(given, Mapping):
        raise InputError(f"{_NAME}: {given!r:.60} is neither a dict nor an (e, f) pair")
    return {key: _plain(value) for key, value in given.items()}


def _plain(value: Any) -> Any:
    """Put lists in the place of tuples and of NumPy's arrays, as pandas has them from Parquet."""
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    value = value.tolist() if getattr(value, "ndim", 0) else value
    return [_plain(inner) for inner in value] if isinstance(value, list | tuple) else value
