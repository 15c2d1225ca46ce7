"""Options that several commands have, and that are no settings of a run."""

from typing import Any, ClassVar

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import Options, options_class
from ibm1_spark.options.declaring import (
    INPUT,
    OUTPUT,
    option,
    switch,
)
from ibm1_spark.options.table_use import AS_USUAL, TableUse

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
        choices=("ibm1", "ibm2", "diagonal"),
        flags=("--model",),
    )
    no_null: bool = switch("if MODEL is a typed table: leave out the NULL word")
    positions: str | None = option(
        str, None, "with --model ibm2: lines of 'i TAB j TAB n TAB m TAB probability'", role=INPUT
    )

    def table_use(self, has_one_model: bool) -> TableUse:
        use = TableUse(self.table_model, self.no_null, self.positions)
        if use != AS_USUAL and not has_one_model:
            raise InputError("--model, --positions and --no-null need a typed table as MODEL")
        return use


def by_option(
    help: str = "MODEL is a batch: use for each row the model of its value in this column",
) -> Any:
    return option(list, (), help, metavar="COLUMN")


def labels_option() -> Any:
    return option(list, None, "the names of tags that are numbers", metavar="O,B-PER,...")
