"""`ibm1 lexicon` lists the translations of words."""

import logging
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import APPLYING, command, options_class
from ibm1_spark.frame.common_options import MODEL_HELP, OneOutput
from ibm1_spark.options.declaring import MODEL, argument, option, switch

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job

log = logging.getLogger(__name__)


@options_class
class LexiconOptions(OneOutput):
    SHARED = ("master",)

    model: str = argument(MODEL, MODEL_HELP)
    words: Sequence[str] = option(
        tuple, (), "default: all; <NULL> is NULL", is_positional=True, metavar="WORD"
    )
    top: int = option(int, 5, "translations for each word", metavar="K", limits=(1, math.inf))
    all: bool = switch("every translation", excludes="top")
    min_probability: float = option(float, 0.0, "leave out the rest", metavar="P", limits=(0, 1))
    min_count: int = option(int, 1, "leave out rarer words")
    format: str = option(
        str,
        "tsv",
        "moses: 'f e probability', for Marian and Bicleaner too; fast_align: 'e TAB f TAB log "
        "probability', for Sockeye",
        choices=("tsv", "moses", "fast_align"),
    )
    direction: str | None = option(
        str, None, "reverse looks up f words", choices=("forward", "reverse")
    )
    spreadsheet: bool = switch("write CSV in which no word can be taken for a formula")

    def __post_init__(self) -> None:
        if self.spreadsheet and self.format != "tsv":
            raise InputError(f"--spreadsheet and --format {self.format} are two formats; give one")


@command(
    LexiconOptions,
    "print translations as 'e TAB f TAB probability'",
    "run/model house --top 3",
    "run/model --all --out table.tsv",
    section=APPLYING,
    rank=3,
)
def lexicon(options: LexiconOptions, job: "Job") -> None:
    """Write the translations of these words, or of every word."""
    from ibm1_spark.alignment.writing import NULL_NAME, unescape
    from ibm1_spark.commands.lexicon.entries import lexicon_of, lexicon_of_tokens
    from ibm1_spark.commands.lexicon.files import write_lexicon
    from ibm1_spark.saving.text_tables import open_model_or_table
    from ibm1_spark.storage.compressing import format_of

    form = options.format
    if options.spreadsheet or (format_of(options.out) == "csv" and form == "tsv"):
        form = "csv"
    elif form == "tsv" and format_of(options.out) != "tsv":
        form = "lines"
    file = job.outputs.file(options.out, ["csv" if form == "csv" else "tsv"])
    trained = open_model_or_table(options.model, job.scratch)
    [direction] = trained.directions(options.direction)
    known_words = trained.vocabularies(direction)[0].words
    ids = []
    for word in options.words:
        spelled = trained.indexer.text_rules.spell(unescape(word, NULL_NAME))
        if word and (number := known_words.index(spelled)) is not None:
            ids.append(number)
        else:
            log.warning("the model has not seen %r", word)
    look_up = lexicon_of if options.format == "tsv" else lexicon_of_tokens
    limits = None if options.all else options.top, options.min_probability, options.min_count
    write_lexicon(file, look_up(trained, direction, ids if options.words else None, *limits), form)
