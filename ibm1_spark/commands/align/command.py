"""`ibm1 align` gives the links of new text, from a saved model or an encoder."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import APPLYING, command, options_class
from ibm1_spark.frame.common_options import FOR_A_CORPUS, MODEL_HELP, NewText, by_option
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
    from ibm1_spark.frame.given_models import GivenModels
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
    by: Sequence[str] = by_option()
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
    "runs table.parquet --by lang --out links.parquet",
    "new.txt --encoder google-bert/bert-base-multilingual-cased",
    section=APPLYING,
    rank=1,
)
def align(options: AlignOptions, job: "Job") -> None:
    """Write each pair's links."""
    from ibm1_spark.storage.compressing import format_of, is_for_columns

    names_format = options.show or options.tokenized or "format" in options.shared
    if format_of(options.out) == "parquet" and names_format:
        raise InputError(
            "Parquet gets the links as a column; drop --format, --show and --tokenized"
        )
    if options.by and job.settings.format in ("handout", "giza", "naacl"):
        raise InputError("--by writes a line for each pair; give --format pharaoh, words or jsonl")
    if is_for_columns(options.out) and not names_format:
        _write_columns(options, job)
    else:
        _write_lines(options, job)


def _models(options: AlignOptions, job: "Job") -> "GivenModels":
    from ibm1_spark.frame.given_models import GivenModels
    from ibm1_spark.frame.model_setup import model_for

    use = options.table_use(has_one_model=bool(options.model) and not options.by)
    if options.by:
        return GivenModels.of_batch(job, options.model, options.by)
    return GivenModels(model_for(job, options.model, use))


def _write_columns(options: AlignOptions, job: "Job") -> None:
    from ibm1_spark.commands.align.links import write_links_of
    from ibm1_spark.commands.align.tables import write_link_columns
    from ibm1_spark.corpus.input_rows import has_other_columns
    from ibm1_spark.frame.runners.choosing import runner_for
    from ibm1_spark.frame.table_output import TableOutput, with_all_columns

    assert options.out
    table = TableOutput(job.outputs, options.out)
    models = _models(options, job)
    corpus = job.open_files(options.corpus, with_all_columns(models.reading(job), options.out))
    if table.is_parquet or options.by or has_other_columns(corpus):
        write_link_columns(job, models, corpus, table)
    else:  # JSON Lines has the two sides as their tokens
        runner = runner_for(job, corpus, models.first)
        write_links_of(job, runner, models.first, table.lines, None, f"{options.out}.tokenized")


def _write_lines(options: AlignOptions, job: "Job") -> None:
    from ibm1_spark.commands.align.links import show_links, write_links_of
    from ibm1_spark.frame.output.overlap import is_stream
    from ibm1_spark.frame.runners.choosing import runner_for

    is_json = job.settings.format == "jsonl" and not options.show
    output = job.outputs.blocks(options.out, ["jsonl" if is_json else "tsv"])
    beside = None if is_stream(options.out) else f"{options.out}.tokenized"
    models = _models(options, job)
    if options.by:
        from ibm1_spark.commands.align.tables import show_by_group, write_lines_by_group

        by_group = models.runner(job, job.open_files(options.corpus, models.reading(job)))
        if options.show:
            show_by_group(by_group, output)
        else:
            write_lines_by_group(job, by_group, output, options.tokenized, beside)
        return
    is_dialogue = options.corpus == "-" and is_stream(options.out)
    runner = runner_for(job, options.corpus, models.first, streams=is_dialogue)
    if options.show:
        show_links(runner, models.first, output)
    else:
        write_links_of(job, runner, models.first, output, options.tokenized, beside)
