"""The runner for a table whose groups each have a model. The rows stay where they are."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.groups import NO_GROUP, refuse_too_many, rows_by_group, some_of
from ibm1_spark.corpus.splits import FileCorpus
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.base import Engine
from ibm1_spark.engines.datasets import Key, R, Shares
from ibm1_spark.errors import InputError
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.output.blocks import BlockOutput
from ibm1_spark.frame.runners.base import T
from ibm1_spark.frame.runners.held import for_executors
from ibm1_spark.frame.runners.kept import Kept
from ibm1_spark.frame.runners.per_pair import (
    GroupOfPairs,
    PairResults,
    PairRunner,
    PairWork,
    in_input_order,
)
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.options.reading import Reading
from ibm1_spark.options.settings import Settings
from ibm1_spark.storage.publishing import check_count
from ibm1_spark.system.activity import working_on
from ibm1_spark.text.survey import Findings, Tally, findings_of
from ibm1_spark.text.texts import Text, to_text
from ibm1_spark.training.sizing import fit_whole

log = logging.getLogger(__name__)


class _Grouped(NamedTuple):
    sentences: Sentences
    rows: dict[str, list[int]]


class _Tokenized(NamedTuple):
    sentences: Sentences
    rows: dict[str, Offsets]
    texts: dict[str, Text]


class GroupRunner(PairRunner):
    @working_on(step="reading")
    def __init__(
        self, job: Job, table: FileCorpus, reading: Reading, model_of: Callable[[str], Trained]
    ) -> None:
        """Read and check a table. `model_of` opens a group's model, or refuses the group."""
        engine = job.engine
        self._job = job
        engine.workers.expect_text(table.size)
        blocks = engine.read(replace(table, with_fields=True), partial(_grouped, reading))
        grouped = Kept(engine, blocks, job.scratch)
        names = sorted(set[str]().union(*grouped.results(_names)) - {NO_GROUP})
        refuse_too_many(table.name, len(names), reading.by)
        if not names:
            raise InputError(f"{table.name}: the corpus is empty")
        models = {name: model_of(name) for name in names}
        rules = {name: trained.indexer.text_rules for name, trained in models.items()}
        for text_rules in rules.values():
            engine.workers.expect_text(0, text_rules)
        self._blocks = grouped.kept(partial(_tokenized, rules))
        self.groups = {
            name: GroupOfPairs(trained, Tally(trained.completing(job.settings).strictness), {})
            for name, trained in models.items()
        }
        self.first_pairs = {}
        self._check(table.name)

    def _check(self, table: str) -> None:
        pairs = 0
        for key, by_group in self._blocks.results(_findings):
            self.first_pairs[key] = pairs
            for name, findings in by_group.items():
                group = self.groups[name]
                group.first_pairs[key] = group.tally.pairs
                group.tally.add(findings)
                pairs += findings.pairs
        for name, (trained, tally, _) in self.groups.items():
            tally.conclude(f"{table}, group {name}", trained.indexer.text_rules, trained.indexer)
        log.info("%s: %s pairs in %s groups", table, f"{pairs:,}", f"{len(self.groups):,}")

    def deliver(
        self,
        work: PairWork,
        then: Callable[[PairResults], tuple[T, Shares]],
        outputs: Sequence[BlockOutput],
    ) -> Iterator[T]:
        total = 0
        task = partial(_counted, self._with_models(work), then)
        for pairs, result in self._blocks.deliver(task, outputs):
            total += pairs
            yield result
        check_count("the result", total, self.pairs, "pairs")

    def kept(self, work: PairWork) -> Kept[PairResults]:
        return self._blocks.kept(self._with_models(work))

    def over_sentences(self, task: Callable[[Sentences], R]) -> Iterator[R]:
        return self._blocks.results(partial(_on_sentences, task))

    def _with_models(self, work: PairWork) -> Callable[[Key, _Tokenized], PairResults]:
        job = self._job
        models = {name: group.trained for name, group in self.groups.items()}
        given = models_for_tasks(models, job.engine, job.settings, job.scratch.new_path())
        return partial(_by_own_models, given, work)


def models_for_tasks(
    models: dict[str, Trained], engine: Engine, settings: Settings, room: Path
) -> dict[str, Trained]:
    """Return the models whole if all of them fit, or else so that a task reads the rows it needs.

    `room` is for the files of those that have none.
    """
    are_whole = fit_whole(models.values(), engine, settings)

    def for_tasks(number: int, trained: Trained) -> Trained:
        if trained.encoder:
            trained = replace(trained, encoder=engine.workers.give_encoder(trained.encoder, None))
        if are_whole:
            return engine.workers.give_tables(trained)
        return for_executors(trained, engine, room / str(number), by_range=True)

    return {name: for_tasks(k, trained) for k, (name, trained) in enumerate(models.items())}


def _grouped(reading: Reading, sentences: Sentences) -> _Grouped:
    return _Grouped(sentences, rows_by_group(sentences, reading))


def _names(key: Key, block: _Grouped) -> list[str]:
    return list(block.rows)


def _tokenized(rules: dict[str, TextRules], key: Key, block: _Grouped) -> _Tokenized:
    rows = dict(block.rows)
    if NO_GROUP in rows or not rows:  # any model gives a blank line its empty result
        first = next(iter(rules))
        rows[first] = sorted(rows.get(first, []) + rows.pop(NO_GROUP, []))
    texts = {
        name: to_text(some_of(block.sentences, places), rules[name], with_raw=True)
        for name, places in rows.items()
    }
    return _Tokenized(block.sentences, {x: np.array(rows[x], np.int64) for x in rows}, texts)


def _findings(key: Key, block: _Tokenized) -> tuple[Key, dict[str, Findings]]:
    return key, {name: findings_of(text) for name, text in block.texts.items()}


def _on_sentences(task: Callable[[Sentences], R], key: Key, block: _Tokenized) -> R:
    return task(block.sentences)


def _by_own_models(
    models: dict[str, Trained], work: PairWork, key: Key, block: _Tokenized
) -> PairResults:
    parts = [work(models[name], key, text) for name, text in block.texts.items()]
    columns = in_input_order(parts, list(block.rows.values()))
    return PairResults(block.sentences, columns, block.rows)


def _counted(
    task: Callable[[Key, _Tokenized], PairResults],
    then: Callable[[PairResults], tuple[T, Shares]],
    key: Key,
    block: _Tokenized,
) -> tuple[tuple[int, T], Shares]:
    result, shares = then(task(key, block))
    return (len(block.sentences.e), result), shares
