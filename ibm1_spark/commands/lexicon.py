"""The job `lexicon`."""

import csv
import io
import logging
from collections.abc import Iterable, Sequence

from ibm1_spark.alignment.writing import unescape
from ibm1_spark.errors import InputError
from ibm1_spark.job import Location, file_job, located
from ibm1_spark.output.outputs import results, write_lines
from ibm1_spark.products.lexicon import check_limits, lexicon_of, lexicon_of_tokens, shown
from ibm1_spark.saving.text_tables import NULL_NAME, open_model_or_table
from ibm1_spark.settings import make_settings, refuse_unknown
from ibm1_spark.storage.compressing import format_of

log = logging.getLogger(__name__)


def lexicon(
    model: Location,
    words: Sequence[str] = (),
    *,
    out: Location | None = None,
    overwrite: bool = False,
    top: int = 5,
    all: bool = False,
    min_probability: float = 0.0,
    min_count: int = 1,
    format: str = "tsv",
    direction: str | None = None,
    spreadsheet: bool = False,
    master: str | None = None,
) -> None:
    """Write the translations of these words, or of every word."""
    limits, out = (None if all else top, min_probability, min_count), located(out)
    check_limits(1, top, min_probability, direction)
    refuse_unknown([format], ["tsv", "moses"], "--format value")
    spreadsheet |= format_of(out) == "csv" and format != "moses"
    if spreadsheet and format == "moses":
        raise InputError("--spreadsheet and --format moses are two formats; give one")
    with (
        file_job(make_settings({"master": master})) as job,
        results(out, overwrite, job.scratch, ["csv" if spreadsheet else "tsv"]) as file,
    ):
        trained = open_model_or_table(located(model), job.scratch)
        [direction] = trained.directions(direction)
        given, _ = trained.vocabularies(direction)
        ids = []
        for word in [words] if isinstance(words, str) else words:
            spelled = trained.indexer.text_rules.spell(unescape(word, NULL_NAME))
            if word and (e := given.words.index(spelled)) is not None:
                ids.append(e)
            else:
                log.warning("the model has not seen %r", word)
        if spreadsheet:
            file.write("\ufeffword,translation,probability\r\n".encode())
        find = lexicon_of_tokens if format == "moses" else lexicon_of
        for word, best in find(trained, direction, ids if words else None, *limits):
            if spreadsheet:
                file.write(_as_csv((shown(word), f, p) for f, p in best))
            elif format == "moses":
                write_lines(
                    file, (f"{shown(f, 'NULL')} {shown(word, 'NULL')} {p:.7g}" for f, p in best)
                )
            else:
                write_lines(file, (f"{shown(word)}\t{shown(f)}\t{p:.7g}" for f, p in best))


def _as_csv(rows: Iterable[tuple[str, str, float]]) -> bytes:
    """An apostrophe in front makes a spreadsheet take a cell as text."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [*(word if word[0].isalpha() else "'" + word for word in (e, f)), f"{p:.7g}"]
        for e, f, p in rows
    )
    return text.getvalue().encode()
