"""Align a table: add the links to its rows, or give each row the model of its group."""

from collections import deque
from dataclasses import dataclass, replace
from functools import partial

from ibm1_spark.commands.align.arrays import (
    LINKS,
    POSTERIORS,
    TOKENS,
    LinkArrays,
    types_of_results,
)
from ibm1_spark.commands.align.links import Align, InColumns, open_link_outputs
from ibm1_spark.corpus.columns import ARROW_TYPES
from ibm1_spark.corpus.splits import FileCorpus
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Key, Shares
from ibm1_spark.frame.given_models import GivenModels
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.link_writing import ALIGNMENTS, Decode
from ibm1_spark.frame.output.blocks import BlockOutput
from ibm1_spark.frame.output.lines import encoded_lines
from ibm1_spark.frame.runners.per_pair import Columns, PairResults, PairRunner
from ibm1_spark.frame.table_output import InputColumns, TableOutput
from ibm1_spark.text.texts import Text


def write_link_columns(
    job: Job, models: GivenModels, corpus: FileCorpus, table: TableOutput
) -> None:
    """Add the links and their posteriors. In Parquet, tokens come only if the text has others."""
    runner = models.runner(job, replace(corpus, with_fields=True))
    given = InputColumns.of(corpus, runner, models.first.sides)
    with_tokens = runner.has_own_tokens or not table.is_parquet
    wanted = [LINKS, POSTERIORS, *(TOKENS if with_tokens else ())]
    types = types_of_results(ARROW_TYPES)
    layout, output = table.begin(given, {name: types[name] for name in wanted})
    if not table.is_parquet and given.types.keys().isdisjoint(["e", "f"]):
        # These are the names that the tokens have in --format jsonl.
        layout = replace(layout, names=layout.names | dict(zip(TOKENS, "ef", strict=True)))
    work = LinkArrays(wanted, as_lists=not table.is_parquet)
    deque(runner.deliver(work, layout.shares, [output]), maxlen=0)


def write_lines_by_group(
    job: Job, runner: PairRunner, output: BlockOutput, tokenized: str | None, beside: str | None
) -> None:
    """Write what `write_links_of` does, in a format that has a line for each pair."""
    outputs = open_link_outputs(job, output, runner.has_own_tokens, tokenized, beside)
    work = _Lines(job.settings.format, with_tokenized=len(outputs) > 1)
    deque(runner.deliver(work, partial(_joined, list(outputs)), list(outputs.values())), maxlen=0)


def show_by_group(runner: PairRunner, output: BlockOutput) -> None:
    work = partial(_shown, InColumns.for_terminal())
    deque(runner.deliver(work, partial(_joined, [ALIGNMENTS]), [output]), maxlen=0)


@dataclass(frozen=True)
class _Lines:
    form: str
    with_tokenized: bool

    def __call__(self, trained: Trained, key: Key, text: Text) -> Columns:
        decode = Decode(trained, self.form, {key: 0}, with_tokenized=self.with_tokenized)
        files = decode(key, text).files
        return {name: data.splitlines(keepends=True) for name, data in files.items()}


def _shown(in_columns: InColumns, trained: Trained, key: Key, text: Text) -> Columns:
    return {ALIGNMENTS: [encoded_lines([x]) for x in in_columns(Align(trained)(key, text))]}


def _joined(names: list[str], block: PairResults) -> tuple[None, Shares]:
    return None, [b"".join(block.columns[name]) for name in names]
