"""Open what a user brings beside the corpus: a model to start from, and a dictionary."""

import csv
import logging
import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ibm1_spark.alignment.writing import unescape
from ibm1_spark.corpus.files.textfile import read_lines
from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.formats.headers import is_column_name
from ibm1_spark.corpus.text import to_text
from ibm1_spark.corpus.vocabulary import Encoder
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.models.trained import Trained
from ibm1_spark.saving.model_files import open_model
from ibm1_spark.saving.tables import NULL_NAME
from ibm1_spark.settings import Continuing, Settings, flag, make_settings
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.teaching import Entries

log = logging.getLogger(__name__)

_OTHER_PRIORS = ("HMMF", "HMMR", "FERF", "FERR")  # eflomal's lines that are not about word pairs
_MOST_WEIGHT = 1e12


@dataclass(frozen=True)
class Dictionary:
    pairs: Sentences
    weights: list[float]

    def entries(self, encoder: Encoder) -> tuple[Entries, dict[str, int]]:
        """Those that are one word of the corpus on each side; and how many are, and are not."""
        text = to_text(self.pairs, encoder.treatment)
        single = (np.diff(text.e.starts) == 1) & (np.diff(text.f.starts) == 1)
        words = [
            encoder.treatment.fold([side.words[k] for k in side.ids[side.starts[:-1][single]]])
            for side in (text.e, text.f)
        ]
        (e, other_e), (other_f, f) = (
            [np.array([side.ids.get(word, 0) for word in some], np.uint32) for some in words]
            for side in (encoder.e, encoder.f)
        )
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


def read_dictionary(location: str, scratch: Scratch) -> Dictionary:
    lines = list(read_lines(location, scratch))
    pairs, weights, first = Sentences(location), [], True
    for number, cells in _rows(location, lines):
        weight = _weight(cells[2]) if len(cells) == 3 else 1.0
        is_header, first = first and _is_header(cells), False
        if is_header:
            log.info("%s: line %d is the header", location, number)
            continue
        if len(cells) not in (2, 3):
            cause = f"{len(cells)} fields; an entry is an e word, an f word and perhaps a weight"
            raise at_line(location, number, cause)
        if weight is None:
            raise at_line(location, number, f"{cells[2][:40]!r} is not a weight of 0 or more")
        pairs.add(number, *(unescape(word, NULL_NAME) for word in cells[:2]))
        weights.append(weight)
    if not weights:
        raise InputError(f"{location}: the dictionary is empty")
    return Dictionary(pairs, weights)


def _is_header(cells: list[str]) -> bool:
    if len(cells) == 3:
        return cells[2].isalpha() and _weight(cells[2]) is None
    return len(cells) == 2 and all(len(cell) > 1 and is_column_name(cell) for cell in cells)


def _rows(name: str, lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    numbered = [(k, line.strip(" \r")) for k, line in enumerate(lines, 1) if line.strip()]
    head = [line for _, line in numbered[:100]]
    is_priors = bool(head) and all(line.split()[0] in ("LEX", *_OTHER_PRIORS) for line in head)
    fitting = (
        m for m in "\t;," if 2 * sum(m in line.replace(f" {m} ", " ") for line in head) > len(head)
    )
    mark = next(fitting, None)
    # Our own lexicon --spreadsheet puts an apostrophe before a word that could be a formula.
    is_ours = head[:1] == ["word,translation,probability"]
    for number, line in numbered:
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


@dataclass(frozen=True)
class Teachers:
    settings: Settings  # complete
    earlier: Trained | None = None
    dictionary: Dictionary | None = None

    @classmethod
    def open(cls, settings: Settings, scratch: Scratch) -> "Teachers":
        earlier = open_model(settings.start_from, scratch) if settings.start_from else None
        if earlier and isinstance(settings, Continuing):
            settings = _inherited(settings, earlier)
        dictionary = read_dictionary(settings.dictionary, scratch) if settings.dictionary else None
        return cls(settings, earlier, dictionary)

    @property
    def fingerprint(self) -> str:
        """For a checkpoint's signature."""
        known: list[Any] = []
        if earlier := self.earlier:
            known += [earlier.encoder.e.counts.tolist(), [m.summary() for m in earlier.models]]
        if self.dictionary:
            known += [self.dictionary.pairs.e, self.dictionary.pairs.f, self.dictionary.weights]
        return f" taught:{zlib.crc32(ascii(known).encode()):08x}" if known else ""


def _inherited(settings: Continuing, earlier: Trained) -> Settings:
    model, rule, text = earlier.models[0], earlier.rule, earlier.encoder.treatment
    if not len(earlier.shapes):
        raise InputError(f"{settings.start_from}: a table has no counts to start from")
    directions = (
        rule.directions if model.name == "hmm" else [m.directions[0] for m in earlier.models]
    )
    fixed: dict[str, Any] = {
        "model": model.name,
        "direction": "both" if len(directions) == 2 else directions[0],
        "lowercase": text.lowercase,
        "tokenize": bool(text.tokenizer),
        "max_length": text.max_length,
        "subwords": text.subwords,
        **{
            name: earlier.settings[name]
            for name in ("no_null", "p0", "alpha")
            if name in earlier.settings
        },
    }
    given = {name: getattr(settings, name) for name in settings.given}
    for name, value in given.items():
        if name in ("tension", "ibm1_iterations") or fixed.get(name, value) != value:
            had = f"has {flag(name)} {fixed[name]}" if name in fixed else "is past its start"
            raise InputError(f"{flag(name)} contradicts {settings.start_from}, which {had}")
    if text.drop_marks and not settings.repairs("marks"):
        raise InputError(f"--as-is contradicts {settings.start_from}, which drops invisible marks")
    usual: dict[str, Any] = {
        name: earlier.settings.get(name) for name in ("prune", "fixed_tension")
    }
    usual |= {"link_level": "word"} if earlier.by_word else {}
    if given.keys().isdisjoint(["symmetrize", "threshold"]) and not rule.tuned:
        usual |= {"symmetrize": rule.symmetrize, "threshold": rule.threshold}
    return make_settings(usual | fixed | given, complete=True)
