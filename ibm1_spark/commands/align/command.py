"""`ibm1 align` gives the links of new text, from a saved model or an encoder."""

from functools import cached_property
from typing import TYPE_CHECKING

from ibm1_spark.frame.command import APPLYING, command, options_class
from ibm1_spark.frame.common_options import FOR_A_CORPUS, MODEL_HELP, NewText
from ibm1_spark.options.checking import make_settings
from ibm1_spark.options.declaring import (
    INPUT,
    MODEL,
    OUTPUT,
    argument,
    option,
    switch,
)
from ibm1_spark.options.settings import Settings

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job


@options_class
class AlignOptions(NewText):
    SHARED = (
        "direction",
        "links",
        "device",
        "tokenize",
        "no_tokenize",
        "subwords",
        "max_length",
        *FOR_A_CORPUS,
    )
    HELP = NewText.HELP | {"direction": "default: as the model was trained"}

    model: str | None = argument(
        MODEL,
        f"{MODEL_HELP}; with --encoder it may be left out",
        is_optional=True,
        unless="encoder",
    )
    corpus: str = argument(INPUT, "a file, folder, archive or URI; - answers each line of stdin")
    show: bool = switch("print the words in columns, for reading")
    tokenized: str | None = option(
        str,
        None,
        "write the tokens that the links count (default, if the model tokenizes: beside --out)",
        role=OUTPUT,
    )

    @cached_property
    def settings(self) -> Settings:
        from ibm1_spark.storage.compressing import format_of

        implied = {"format": "jsonl"} if format_of(self.out) == "jsonl" and not self.show else {}
        return make_settings({**implied, **self.shared}, self.SHARED)


@command(
    AlignOptions,
    "align new text with a saved model",
    "run/model new.txt --out new.links",
    "run/model - --show",
    "new.txt --encoder google-bert/bert-base-multilingual-cased",
    section=APPLYING,
    rank=1,
)
def align(options: AlignOptions, job: "Job") -> None:
    """Write each pair's links."""
    from ibm1_spark.commands.align.links import show_links, write_links_of
    from ibm1_spark.frame.model_setup import model_for
    from ibm1_spark.frame.output.overlap import is_stream
    from ibm1_spark.frame.runners.choosing import runner_for

    is_json = job.settings.format == "jsonl" and not options.show
    output = job.outputs.blocks(options.out, ["jsonl" if is_json else "tsv"])
    trained = model_for(job, options.model, options.table_model, options.no_null)
    is_dialogue = options.corpus == "-" and is_stream(options.out)
    runner = runner_for(job, options.corpus, trained, streams=is_dialogue)
    if options.show:
        show_links(runner, trained, output)
    else:
        beside = None if is_stream(options.out) else f"{options.out}.tokenized"
        write_links_of(job, runner, trained, output, options.tokenized, beside)
