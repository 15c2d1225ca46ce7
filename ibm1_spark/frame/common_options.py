"""Options that several commands have, and that are no settings of a run."""

import logging
from collections.abc import Collection
from functools import cached_property
from typing import Any, ClassVar

from ibm1_spark.frame.command import Options, options_class
from ibm1_spark.options.declaring import (
    INPUT,
    MODEL,
    OUTPUT,
    OUTPUT_FOLDER,
    REQUIRED,
    argument,
    option,
    switch,
)
from ibm1_spark.options.settings import GROUP_TITLES, Settings, make_settings

log = logging.getLogger(__name__)

# The groups of settings for reading a corpus, applying a model to it, and writing the results.
FOR_A_CORPUS = ("input", "engine", "table", "output")
MODEL_HELP = "a saved model, or a table of 'e TAB f TAB probability' lines"
CORPUS_HELP = "a file, folder, archive or URI; - for stdin"


@options_class
class OneOutput(Options):
    """The options of a command whose results go to stdout or to a file."""

    out: str | None = option(str, None, "write here, and not to stdout", role=OUTPUT)
    overwrite: bool = switch("replace --out if it exists")


@options_class
class NewText(OneOutput):
    """The options of a command that applies a saved model or a typed table to new text."""

    HELP: ClassVar[dict[str, str]] = {
        "max_length": "skip a pair that has a longer side (default: the model's)",
        "tokenize": "split both sides into tokens, and have the links count those",
        "no_tokenize": "for a model of tokens: look up each word with its punctuation",
        "subwords": "join pieces, for a model of words",
    }

    table_model: str | None = option(
        str,
        None,
        "if MODEL is a typed table: its kind (default: ibm1; diagonal for fast_align's)",
        choices=("ibm1", "diagonal"),
        flags=("--model",),
    )
    no_null: bool = switch("if MODEL is a typed table: leave out the NULL word")


@options_class
class Training(Options):
    """The options of a command that trains, and so takes every setting."""

    SHARED = tuple(GROUP_TITLES)

    out: str = option(str, REQUIRED, "the folder to write", role=OUTPUT_FOLDER)

    @cached_property
    def settings(self) -> Settings:
        return make_settings(self.shared)


def advise_on_model(names: Collection[str]) -> None:
    """End a run of Model 1 by pointing to the better model."""
    if "ibm1" in names:
        log.info("this is IBM Model 1, which knows no word order; --model hmm gives better links")


@options_class
class TermOptions(OneOutput):
    """The options of a command that looks for terms in a corpus."""

    SHARED = ("placeholders", "device", "input", "engine", "table")

    model: str | None = argument(
        MODEL, "a saved model; without one, hmm is trained on CORPUS", is_optional=True
    )
    corpus: str = argument(INPUT, CORPUS_HELP)


def labels_option() -> Any:
    return option(list, None, "the names of tags that are numbers", metavar="O,B-PER,...")
