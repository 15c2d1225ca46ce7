"""A user's dictionary: word pairs with weights, from a glossary's file or from Python."""

import csv
import logging
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from ibm1_spark.alignment.writing import unescape
from ibm1_spark.corpus.files.languages import matched
from ibm1_spark.corpus.files.textfile import read_lines
from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.formats.headers import is_column_name
from ibm1_spark.corpus.text import to_text
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.saving.text_tables import NULL_NAME
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.priors import Entries

log = logging.getLogger(__name__)

_OTHER_PRIORS = ("HMMF", "HMMR", "FERF", "FERR")  # eflomal's lines that are not about word pairs
_COMMENT = re.compile(
    r"#+$|#+ (?!\|\|\|)(?!\S+ [\d.]+$)(?!#$)|#[^\t,;| ]*$"
)  # and not an entry for the word #
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?|nan|inf", re.IGNORECASE)
_MOST_WEIGHT = 1e12


@dataclass(frozen=True)
class Dictionary:
    pairs: Sentences
    weights: list[float]

    def entries(self, trained: Trained) -> tuple[Entries, dict[str, int]]:
        """Return the entries that are one word of the corpus on each side, and how many are and are
        not.
        """
        indexer, pairs = trained.indexer, self.pairs
        if pairs.keys and matched(trained.sides, pairs.keys) == pairs.keys[::-1]:
            pairs = replace(pairs, e=pairs.f, f=pairs.e)
        text = to_text(pairs, indexer.text_rules)
        single = (np.diff(text.e.starts) == 1) & (np.diff(text.f.starts) == 1)
        words = [
            indexer.text_rules.fold([side.words[k] for k in side.ids[side.starts[:-1][single]]])
            for side in (text.e, text.f)
        ]
        (e, other_e), (other_f, f) = (map(side.ids, words) for side in (indexer.e, indexer.f))
        weights = np.array(self.weights, np.float32)[single]
        used, name = (e > 0) & (f > 0) & (weights > 0), self.pairs.name
        counts = {"used": int(used.sum()), "unused": len(text) - int(used.sum())}
        log.log(
            logging.INFO if used.any() else logging.WARNING,
            "%s: used %s entries, and not %s: %s are not one word a side, and the rest have a word "
            "that the corpus lacks, or no weight",
            name,
            *(f"{count:,}" for count in (*counts.values(), (~single).sum())),
        )
        exchanged = (other_e > 0) & (other_f > 0)
        if (exchanged & ~used).sum() > (used & ~exchanged).sum():
            message = "%s: %s entries would fit with the sides exchanged; e has to come first"
            log.warning(message, name, f"{exchanged.sum():,}")
        return Entries(e[used], f[used], weights[used]), counts


def dictionary_of(given: Iterable[Any]) -> Dictionary:
    """Make a dictionary of (e, f) or (e, f, weight), or of a dict from e to one f, to several, or
    to their weights.
    """
    name = "the given dictionary"
    rows = list(given)
    if isinstance(given, Mapping):
        rows = []
        for e, translations in given.items():
            if isinstance(translations, Mapping):
                rows += [(e, f, weight) for f, weight in translations.items()]
            else:
                rows += [
                    (e, f)
                    for f in (
                        translations
                        if isinstance(translations, list | tuple | set)
                        else [translations]
                    )
                ]
    pairs = Sentences(name)
    weights = []
    for number, row in enumerate(rows, 1):
        e, f, weight = (
            [*row, 1][:3] if isinstance(row, list | tuple) and 1 < len(row) < 4 else [None] * 3
        )
        valid = _weight(str(weight)) if isinstance(weight, Real) else None
        if not (isinstance(e, str) and isinstance(f, str)) or valid is None:
            raise InputError(f"{name}, entry {number}: {row!r:.60} is not (e, f) or (e, f, weight)")
        pairs.add(number, e, f)
        weights.append(valid)
    if not weights:
        raise InputError(f"{name} is empty")
    return Dictionary(pairs, weights)


def read_dictionary(location: str, scratch: Scratch) -> Dictionary:
    lines = [(k, line.strip(" \r")) for k, line in enumerate(read_lines(location, scratch), 1)]
    lines = [(k, line) for k, line in lines if line.strip() and not _COMMENT.match(line)]
    mark = _delimiter([line for _, line in lines[:100]])
    rows = list(_rows(location, lines, mark))
    pairs = Sentences(location)
    weights = []
    thirds = [cells[2] for _, cells in rows if len(cells) > 2 and cells[2]]
    weighted = not mark or 2 * sum(map(bool, map(_NUMBER.fullmatch, thirds))) >= len(thirds)
    if rows and _is_header(first := rows[0][1], weighted):
        log.info("%s: line %d is the header", location, rows.pop(0)[0])
        pairs.keys = first[0], first[1]
    if mark and (noted := sum(len(cells) > 2 + weighted for _, cells in rows)):
        log.info("%s: passed over the notes of %s entries", location, f"{noted:,}")
    for number, cells in rows:
        if len(cells) < 2 or (len(cells) > 3 and not mark):
            cause = f"{len(cells)} fields; an entry is an e word, an f word and perhaps a weight"
            raise at_line(location, number, cause)
        weight = _weight(cells[2]) if weighted and len(cells) > 2 and cells[2] else 1.0
        if weight is None:
            raise at_line(location, number, f"{cells[2][:40]!r} is not a weight of 0 or more")
        pairs.add(number, unescape(cells[0], NULL_NAME), unescape(cells[1], NULL_NAME))
        weights.append(weight)
    if not weights:
        raise InputError(f"{location}: the dictionary is empty")
    return Dictionary(pairs, weights)


def _is_header(cells: list[str], weighted: bool) -> bool:
    if weighted and len(cells) > 2 and cells[2]:
        return cells[2].isalpha() and _weight(cells[2]) is None
    return len(cells) > 1 and all(len(cell) > 1 and is_column_name(cell) for cell in cells[:2])


def _delimiter(head: list[str]) -> str | None:
    """Tell the delimiter, which is None for white space.

    A comma or a semicolon between spaces is a word.
    """
    for mark in ("\t", "|||", ";", ","):
        lines = (line.replace(f" {mark} ", " ") if mark in ";," else line for line in head)
        if 2 * sum(mark in line for line in lines) > len(head):
            return mark
    return None


def _rows(
    name: str, lines: list[tuple[int, str]], mark: str | None
) -> Iterator[tuple[int, list[str]]]:
    head = [line for _, line in lines[:100]]
    is_priors = bool(head) and all(line.split()[0] in ("LEX", *_OTHER_PRIORS) for line in head)
    # Our own lexicon --spreadsheet puts an apostrophe before a word that could be a formula.
    is_ours = head[:1] == ["word,translation,probability"]
    for number, line in lines:
        try:
            cells = (
                next(csv.reader([line], delimiter=mark, strict=True))
                if mark in (";", ",")
                else line.split(mark)
            )
        except csv.Error as error:
            raise at_line(name, number, f"a quote is not closed or not doubled ({error})") from None
        while len(cells) > 2 and not cells[-1].strip():
            cells.pop()
        if not (is_priors and cells[0] in _OTHER_PRIORS):
            yield number, [cell.strip().removeprefix("'" * is_ours) for cell in cells[is_priors:]]


def _weight(text: str) -> float | None:
    try:
        weight = float(text)
    except ValueError:
        return None
    return weight if math.isfinite(weight) and 0 <= weight <= _MOST_WEIGHT else None
