"""From a corpus and its links to a phrase table, on either engine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.commands.phrases import extraction, phrase_table
from ibm1_spark.commands.phrases.phrase_table import Extractor, LinkCounts, Spelling
from ibm1_spark.commands.train.corpus import prepare
from ibm1_spark.engines.datasets import Key, Shares
from ibm1_spark.frame.given_links import with_links
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.output.blocks import BlockOutput
from ibm1_spark.storage.publishing import check_count
from ibm1_spark.text.blocks import Block

_ROWS_A_GROUP, _MOST_GROUPS = 200_000, 40_000
_SAMPLED_KEYS = 2000  # of a block


class _Survey(NamedTuple):
    linked: LinkCounts
    rows: int  # phrase pairs
    sample: Any  # of how they start

    def plus(self, more: "_Survey") -> "_Survey":
        sample = np.concatenate([self.sample, more.sample])
        return _Survey(self.linked.plus(more.linked), self.rows + more.rows, sample)


@dataclass(frozen=True)
class _PhraseSource:
    e: Spelling
    f: Spelling
    longest: int

    def of(self, both: tuple[Block, Links]) -> tuple[Block, Links]:
        block, links = both
        return Block(self.e.side(block.e), self.f.side(block.f)), links

    def survey(self, key: Key, both: tuple[Block, Links]) -> _Survey:
        block, links = self.of(both)
        at = np.arange(0, len(block.e.ids) - 1, len(block.e.ids) // _SAMPLED_KEYS + 1)
        keys = self.e.sort_keys(block.e.ids[at], block.e.ids[at + 1])
        rows = extraction.count(block, links, self.longest)
        return _Survey(LinkCounts.of(phrase_table.linked_words(block, links)[0]), rows, keys)


def extract_phrases(
    job: Job,
    pairs: Any,
    links: str | LinkFile,
    longest: int,
    least_count: int,
    out: BlockOutput | None = None,
) -> Iterator[bytes]:
    """Yield the table's lines in order, many at a time. With `out`, they go there instead."""
    corpus = job.open(pairs, job.settings.reading)
    prepared = prepare(job.engine, corpus, replace(job.settings, no_tokenize=True))
    problem = prepared.problem
    prepared.loaded.tally.refuse_gaps(corpus.name)
    blocks = with_links(prepared.runner(job.scratch), links)
    source = _PhraseSource(Spelling.of(problem.e), Spelling.of(problem.f), longest)
    linked, rows, sample = blocks.total(source.survey, _Survey.plus)
    sample = np.sort(sample)
    groups = min(math.ceil(rows / _ROWS_A_GROUP), _MOST_GROUPS, len(sample))
    splitters = np.unique(sample[np.arange(1, groups) * len(sample) // max(groups, 1)])
    extractor = Extractor(source.e, source.f, linked, longest, splitters)
    groups = len(splitters) + 1

    by_f = blocks.regrouped(partial(_rows, source, extractor), groups)
    by_e = by_f.regrouped(phrase_table.with_f_counts, groups)
    outputs = [out] if out else []
    total = 0
    for occurrences, lines in by_e.deliver(partial(_lines, least_count, bool(out)), outputs):
        total += occurrences
        yield lines
    check_count("the phrase table", total, rows, "occurrences")


def _lines(least: int, as_share: bool, key: int, rows: Any) -> tuple[tuple[int, bytes], Shares]:
    occurrences, lines = phrase_table.lines_of(least, key, rows)
    return ((occurrences, b""), [lines]) if as_share else ((occurrences, lines), [])


def _rows(
    source: _PhraseSource, extractor: Extractor, key: Key, both: tuple[Block, Links]
) -> Iterator[Any]:
    return extractor.rows(*source.of(both))
