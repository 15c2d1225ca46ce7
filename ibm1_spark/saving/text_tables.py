"""Translation tables as text: `e TAB f TAB p`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from ibm1_spark.alignment.writing import NULL_NAME, unescape
from ibm1_spark.corpus.files.textfile import HEAD_LINES, read_lines
from ibm1_spark.corpus.formats.cells import unprotected
from ibm1_spark.decoding.trained import LinkRule, Trained
from ibm1_spark.errors import InputError, NoCorpusError, at_line
from ibm1_spark.language.text_rules import MARKS, TOKENS, TextRules
from ibm1_spark.models.base import UNSEEN, Model, in_order
from ibm1_spark.models.diagonal import Diagonal
from ibm1_spark.models.ibm1 import Ibm1
from ibm1_spark.models.typed_ibm2 import TypedIbm2
from ibm1_spark.options.table_use import AS_USUAL, TableUse
from ibm1_spark.saving.model_files import ARRAYS, DESCRIPTION, open_model
from ibm1_spark.saving.typed_numbers import probability_in
from ibm1_spark.saving.typed_positions import read_positions
from ibm1_spark.storage.compressing import format_of
from ibm1_spark.storage.locations import local_path, split_location
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.table.sparse_counts import SparseCounts
from ibm1_spark.table.table import Table
from ibm1_spark.text.vocabulary import NULL, Indexer, Vocabulary
from ibm1_spark.text.words import Words

EPSILON = "<eps>"  # fast_align's name for it, in a table of logarithms


@dataclass(frozen=True)
class TypedTable:
    given: Vocabulary
    generated: Vocabulary
    table: Table
    is_fast_aligns: bool

    def trained(self, model: Model, text_rules: TextRules) -> Trained:
        e, f = in_order(self.given, self.generated, model.directions[0])
        no_lengths = np.zeros((0, 3), np.int64)
        return Trained(
            Indexer(text_rules, e, f),
            (model,),
            no_lengths,
            LinkRule(model.directions),
        )


def read_table(location: str, scratch: Scratch, logarithms: bool = False) -> TypedTable:
    """Read a typed table.

    That of fast_align has logarithms: its first lines have numbers below 0, and none above.
    """
    lines = read_lines(location, scratch)
    head = list(islice(lines, HEAD_LINES))
    logarithms |= _has_logarithms(head)
    null_name = EPSILON if logarithms else NULL_NAME
    given = {"": NULL}
    generated = {"": NULL}
    spell = TextRules().spell
    is_for_spreadsheets = format_of(location) == "tsv" and not logarithms
    e_ids = []
    f_ids = []
    values = []
    numbers = []
    for number, e_word, f_word, value in _rows(location, chain(head, lines), logarithms):
        words = [
            unprotected(x, is_quoted=False) if is_for_spreadsheets else x for x in (e_word, f_word)
        ]
        e, f = (spell(unescape(word, null_name)) for word in words)
        e_ids.append(given.setdefault(e, len(given)))
        f_ids.append(generated.setdefault(f or null_name, len(generated)))
        values.append(value)
        numbers.append(number)
    if not values:
        raise InputError(f"{location}: the table is empty")
    e_array, f_array = np.array(e_ids), np.array(f_ids)
    entries = SparseCounts.of_entries(e_array, f_array, np.array(values), len(generated))
    if len(entries.ids) < len(values):
        _, firsts = np.unique(f_array << 32 | e_array, return_index=True)
        repeat = np.setdiff1d(np.arange(len(values)), firsts)[0]
        raise at_line(location, numbers[repeat], "this pair of words is in the table twice")
    sides = (Vocabulary(Words.of(x), np.ones(len(x), np.int64)) for x in (given, generated))
    return TypedTable(next(sides), next(sides), Table.of(entries, len(given)), logarithms)


def _has_logarithms(head: list[str]) -> bool:
    numbers = [line.split()[-1] for line in head if line.strip()]
    may_be = all(probability_in(number, True) is not None for number in numbers)
    return may_be and any(number.startswith("-") for number in numbers)


def _rows(
    name: str, lines: Iterable[str], logarithms: bool
) -> Iterator[tuple[int, str, str, float]]:
    """Yield each entry's line number, its two words and its probability."""
    may_be_header = True
    for number, line in enumerate(lines, 1):
        fields = line.split("\t") if logarithms and line.count("\t") == 2 else line.split()
        if not fields:
            continue
        if len(fields) != 3:
            raise at_line(name, number, f"{len(fields)} fields; a line is e TAB f TAB probability")
        e, f, written = fields
        value = probability_in(written, logarithms)
        if value is not None:
            may_be_header = False
            yield number, e, f, value
        elif not (may_be_header and written.lower().startswith(("p", "t"))):
            wanted = (
                "the logarithm of a probability" if logarithms else "a probability such as 0.25"
            )
            raise at_line(name, number, f"{written[:40]!r} is not {wanted}")


def open_model_or_table(location: str, scratch: Scratch, use: TableUse = AS_USUAL) -> Trained:
    """Open a model, or a typed table, which has only t."""
    path = local_path(location)
    is_file = (
        path.exists() and not path.is_dir() if path else scratch.open_folder(location).is_file("")
    )
    if not is_file:
        if use != AS_USUAL:
            options = "--model, --positions and --no-null"
            raise InputError(f"{options} are for a typed table; a saved model has its own")
        return open_model(location, scratch)
    if split_location(location)[1] in (DESCRIPTION, ARRAYS):
        raise InputError(f"{location}: part of a saved model; give its folder")
    try:
        typed = read_table(location, scratch)
    except NoCorpusError:
        raise InputError(
            f"{location}: is neither a saved model's folder nor a typed table"
        ) from None
    marked = MARKS.search((typed.given.words.text + typed.generated.words.text).decode())
    text_rules = TextRules(drop_marks=not marked, styles=(TOKENS, TOKENS))
    return typed.trained(_model_of(typed, use, scratch), text_rules)


def _model_of(typed: TypedTable, use: TableUse, scratch: Scratch) -> Model:
    null = not use.no_null
    missing = UNSEEN if typed.is_fast_aligns else 0.0
    if use.positions:
        shapes, a = read_positions(use.positions, scratch, null)
        return TypedIbm2(
            table=typed.table, null=null, missing=missing, shapes=shapes, a=a, source=use.positions
        )
    if use.model == "diagonal" or (typed.is_fast_aligns and not use.model):
        return Diagonal(table=typed.table, p0=Diagonal.p0 if null else 0.0, missing=missing)
    return Ibm1(table=typed.table, null=null)
