"""Write a lexicon as TSV, as CSV for a spreadsheet, or as Moses or fast_align has it."""

import csv
import io
import math
from collections.abc import Iterable
from typing import IO

from ibm1_spark.decoding.lexicon import shown
from ibm1_spark.frame.output.lines import as_cell, write_lines
from ibm1_spark.saving.text_tables import EPSILON

Translations = Iterable[tuple[str, float]]


def write_lexicon(file: IO[bytes], entries: Iterable[tuple[str, Translations]], form: str) -> None:
    """Write each word's translations.

    `form` is lines, moses, fast_align, or tsv or csv for a spreadsheet.
    """
    if form == "csv":
        file.write("\ufeffword,translation,probability\r\n".encode())
    for word, best in entries:
        if form == "csv":
            file.write(_as_csv(shown(word), best))
        elif form == "moses":
            given = shown(word, "NULL")
            write_lines(file, (f"{shown(f, 'NULL')} {given} {p:.7g}" for f, p in best))
        elif form == "fast_align":
            given = shown(word, EPSILON)
            logarithms = ((shown(f, EPSILON), math.log(p)) for f, p in best if p > 0)
            write_lines(file, (f"{given}\t{f}\t{x:.7g}" for f, x in logarithms))
        elif form == "tsv":
            given = as_cell(shown(word))
            write_lines(file, (f"{given}\t{as_cell(shown(f))}\t{p:.7g}" for f, p in best))
        else:
            write_lines(file, (f"{shown(word)}\t{shown(f)}\t{p:.7g}" for f, p in best))


def _as_csv(word: str, best: Translations) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_as_text(word), _as_text(f), f"{p:.7g}"] for f, p in best)
    return text.getvalue().encode()


def _as_text(word: str) -> str:
    """Put an apostrophe before a word that a spreadsheet could take for a number or a formula."""
    return word if word[0].isalpha() else f"'{word}"
