"""From a corpus and its links to a phrase table, on either engine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ibm1_spark.alignment.link_files import SpooledLinks
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.corpus.blocks import Block
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.engines.base import Engine, Shares
from ibm1_spark.errors import InputError
from ibm1_spark.products import extraction, phrase_table
from ibm1_spark.products.phrase_table import Extractor, LinkCounts, Spelling
from ibm1_spark.runs.block_output import BlockOutput, deliver
from ibm1_spark.runs.fitting import prepare
from ibm1_spark.runs.job import Location, file_job, located
from ibm1_spark.runs.outputs import block_output
from ibm1_spark.settings import Settings, make_settings
from ibm1_spark.storage.publishing import check_count
from ibm1_spark.storage.scratch import Scratch

OPTIONS = ("text", "input", "engine")
LONGEST_PHRASE = 100
_ROWS_A_GROUP, _MOST_GROUPS = 200_000, 40_000
_SAMPLED_KEYS = 2000  # of a block


@dataclass(frozen=True)
class _Source:
    e: Spelling
    f: Spelling
    links: SpooledLinks
    first_pairs: dict[Any, int]
    longest: int

    def of(self, key: Any, block: Block) -> tuple[Block, Links]:
        links = self.links.fitted(self.first_pairs[key], block)
        return Block(self.e.side(block.e), self.f.side(block.f)), links

    def survey(self, key: Any, block: Block) -> tuple[LinkCounts, int, Any]:
        """The links between words, the number of phrase pairs, and a sample of how they start."""
        block, links = self.of(key, block)
        at = np.arange(0, len(block.e.ids) - 1, len(block.e.ids) // _SAMPLED_KEYS + 1)
        keys = self.e.sort_keys(block.e.ids[at], block.e.ids[at + 1])
        rows = extraction.count(block, links, self.longest)
        return LinkCounts.of(phrase_table.linked_words(block, links)[0]), rows, keys


def extract_phrases(
    corpus: Corpus,
    links: str | LinkFile,
    limits: tuple[int, int],
    engine: Engine,
    settings: Settings,
    scratch: Scratch,
    out: BlockOutput | None = None,
) -> Iterator[bytes]:
    """Whole lines, in order. With `out`, they go there.

    The limits are the longest phrase and the least count.
    """
    prepared = prepare(engine, corpus, settings)
    loaded, problem = prepared.loaded, prepared.problem
    loaded.tally.refuse_gaps(corpus.name)
    spooled = SpooledLinks.of(links, loaded.tally.pairs, scratch, engine.share)
    source = _Source(
        Spelling.of(problem.e), Spelling.of(problem.f), spooled, loaded.first_pairs, limits[0]
    )
    linked, rows, samples = LinkCounts.of(np.zeros(0, np.int64)), 0, []
    for counts, more, keys in engine.collect(prepared.blocks, source.survey):
        linked, rows = linked.plus(counts), rows + more
        samples.append(keys)
    sample = np.sort(np.concatenate(samples))
    groups = min(math.ceil(rows / _ROWS_A_GROUP), _MOST_GROUPS, len(sample))
    splitters = np.unique(sample[np.arange(1, groups) * len(sample) // max(groups, 1)])
    extractor, groups = (
        Extractor(source.e, source.f, linked, limits[0], splitters),
        len(splitters) + 1,
    )

    by_f = engine.regroup(prepared.blocks, partial(_rows, source, extractor), groups, scratch)
    by_e = engine.regroup(by_f, phrase_table.with_f_counts, groups, scratch)
    total = 0
    for occurrences, lines in deliver(
        engine, by_e, partial(_lines, limits[1], bool(out)), [out] if out else []
    ):
        total += occurrences
        yield lines
    check_count("the phrase table", total, rows, "occurrences")


def phrases(
    corpus: Location,
    alignments: Location,
    *,
    out: Location | None = None,
    overwrite: bool = False,
    max_phrase_length: int = 7,
    min_count: int = 1,
    **options: Any,
) -> None:
    """Write a phrase table."""
    settings, out = make_settings(options, OPTIONS), located(out)
    limits, links = checked_limits(max_phrase_length, min_count), located(alignments)
    with file_job(settings, out) as job, block_output(job, out, overwrite) as output:
        opened = job.open(corpus, settings)
        list(extract_phrases(opened, links, limits, job.engine, settings, job.scratch, output))


def checked_limits(longest: Any, least: Any) -> tuple[int, int]:
    if not (
        isinstance(longest, int)
        and isinstance(least, int)
        and 1 <= longest <= LONGEST_PHRASE
        and least >= 1
    ):
        raise InputError(
            f"--max-phrase-length is from 1 to {LONGEST_PHRASE}, and --min-count 1 or more"
        )
    return longest, least


def _lines(least: int, as_share: bool, key: int, rows: Any) -> tuple[tuple[int, bytes], Shares]:
    occurrences, lines = phrase_table.lines_of(least, key, rows)
    return ((occurrences, b""), [lines]) if as_share else ((occurrences, lines), [])


def _rows(source: _Source, extractor: Extractor, key: Any, block: Block) -> Iterator[Any]:
    return extractor.rows(*source.of(key, block))
