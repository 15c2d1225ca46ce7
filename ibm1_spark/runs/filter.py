"""The job `filter`. The signs wait on disk until the usual pair is known."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.splits import Corpus, FileCorpus
from ibm1_spark.corpus.text import CAUSES, Text
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.base import Engine
from ibm1_spark.errors import InputError
from ibm1_spark.kernels.jit import Bytes, Floats
from ibm1_spark.products.filtering import (
    COLUMNS,
    REASONS,
    SIGNS,
    USUAL_CUT,
    PairScorer,
    doubts,
    signs_of,
)
from ibm1_spark.runs.first_pass import Loaded, load_corpus
from ibm1_spark.runs.model_runner import ModelRunner
from ibm1_spark.settings import Settings
from ibm1_spark.storage.folders import File, Readable
from ibm1_spark.storage.publishing import check_count
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.storage.spool import Spool

log = logging.getLogger(__name__)

_SAMPLED_PAIRS = 500_000


class Verdict(NamedTuple):
    e: str
    f: str
    kept: bool
    reason: str | None  # why not
    score: float
    signs: dict[str, float]


class Judged(NamedTuple):
    """One block."""

    first: int  # how many pairs come before it
    sentences: Sentences
    signs: Floats  # [pairs, SIGNS]
    scores: list[float]
    reasons: list[str | None]  # None for a pair that is kept

    def verdicts(self) -> Iterator[Verdict]:
        rows = zip(
            self.sentences.e,
            self.sentences.f,
            self.reasons,
            self.scores,
            self.signs.tolist(),
            strict=True,
        )
        for e, f, reason, score, signs in rows:
            yield Verdict(
                e.strip(),
                f.strip(),
                not reason,
                reason,
                score,
                dict(zip(SIGNS, signs, strict=True)),
            )


@dataclass(frozen=True)
class Cut:
    keep: float | None = None
    min_score: float | None = None

    def __post_init__(self) -> None:
        if self.keep is not None and self.min_score is not None:
            raise InputError("--keep and --min-score each set the cut; give one")
        if self.keep is not None and not 0 <= self.keep <= 1:
            raise InputError(f"--keep takes a share from 0 to 1; got {self.keep}")
        if self.min_score is not None and math.isnan(self.min_score):
            raise InputError("--min-score takes a number")


@dataclass(frozen=True)
class _Signs:
    trained: Trained
    with_text: bool

    def __call__(self, key: Any, text: Text) -> tuple[Any, Floats, Any]:
        return key, signs_of(self.trained, text), (text.raw, text.status) if self.with_text else ()


@dataclass(frozen=True)
class _Judge:
    """The second pass over a block."""

    signs: Readable  # of all pairs
    blocks: dict[Any, tuple[int, int]]  # each one's first pair, and the next one's
    scorer: PairScorer
    least: float
    ties: dict[Any, float]  # how many pairs with just that score each block may keep

    def signs_of(self, key: Any) -> Floats:
        start, end = (4 * COLUMNS * pair for pair in self.blocks[key])
        return np.frombuffer(self.signs.read(start, end), np.float32).reshape(-1, COLUMNS)

    def keeping(self, wanted: int) -> "_Judge":
        def scores() -> Iterator[Any]:
            return (self.scorer.scores(self.signs_of(key))[0] for key in self.blocks)

        least, left = _for_share(scores(), wanted)
        tied = np.cumsum([0, *(np.count_nonzero(own == least) for own in scores())])
        return replace(self, least=least, ties=dict(zip(self.blocks, left - tied, strict=False)))

    def judged(self, key: Any, sentences: Any, status: Bytes) -> Judged:
        scores, worst = self.scorer.scores(signs := self.signs_of(key))
        tied = scores == self.least
        kept = (scores > self.least) | (tied & (np.cumsum(tied) <= self.ties.get(key, math.inf)))
        rows = zip(status.tolist(), kept.tolist(), worst.tolist(), strict=True)
        reasons = [
            CAUSES.get(cause) or (None if is_kept else REASONS[reason])
            for cause, is_kept, reason in rows
        ]
        first = self.blocks[key][0]
        return Judged(first, sentences, signs[:, : len(SIGNS)], scores.tolist(), reasons)


def _unchanged(block: Judged) -> Judged:
    return block


def judged(
    trained: Trained,
    corpus: Corpus,
    cut: Cut,
    engine: Engine,
    settings: Settings,
    scratch: Scratch,
    then: Callable[[Judged], Any] = _unchanged,
) -> Iterator[Any]:
    """Each block's `Judged`, in order, after `then` in its task."""
    corpus = replace(corpus, with_lines=True) if isinstance(corpus, FileCorpus) else corpus
    text_rules = trained.indexer.text_rules.under(settings)
    loaded = load_corpus(engine, corpus, text_rules, settings, with_raw=True, model=trained.indexer)
    signs, texts = File.at(scratch.new_path()), Spool[Any](scratch)
    runner = ModelRunner(engine, loaded, settings, scratch)
    # A DataFrame's rows may come in another order the next time, so its text waits here too.
    blocks, sample = _stored(
        runner.results(_Signs(trained, loaded.may_reorder)), loaded, signs, texts
    )
    if not blocks:
        return
    if doubt := doubts(trained, sample):
        advice = "give a model of clean text, and set the cut with --keep after a look at --scores"
        log.warning("%s: cannot tell the good pairs, as %s; %s", corpus.name, doubt, advice)
    least = USUAL_CUT if cut.min_score is None else cut.min_score
    judge = _Judge(signs, blocks, PairScorer.of(sample), least, {})
    if cut.keep is not None:
        judge = judge.keeping(round(cut.keep * loaded.tally.pairs))
    if loaded.may_reorder:
        yield from (then(judge.judged(*block)) for block in texts)
        return
    judge, total = replace(judge, signs=engine.share(signs)), 0
    for pairs, result in engine.collect(loaded.texts, partial(_second_pass, judge, then)):
        total += pairs
        yield result
    check_count("the result", total, loaded.tally.pairs, "pairs")


def _second_pass(judge: _Judge, then: Any, key: Any, text: Text) -> tuple[int, Any]:
    return len(text), then(judge.judged(key, text.raw, text.status))


def _stored(
    results: Iterator[Any], loaded: Loaded, file: File, texts: Spool[Any]
) -> tuple[dict[Any, tuple[int, int]], Floats]:
    """Write the signs to the file. Returns each block's place there, and a sample of them."""
    stride, seen = loaded.tally.pairs // _SAMPLED_PAIRS + 1, 0
    blocks, samples = {}, [np.zeros((0, COLUMNS), np.float32)]
    with open(file.location, "wb") as out:
        for key, signs, text in results:
            out.write(signs.tobytes())
            texts.extend([(key, *text)] if text else [])
            samples.append(signs[-seen % stride :: stride].copy())
            blocks[key] = seen, seen + len(signs)
            seen += len(signs)
    return blocks, np.concatenate(samples)


def _for_share(blocks: Iterator[Any], wanted: int) -> tuple[float, float]:
    """The lowest score to keep, and how many that have just that. Scores have four decimals."""
    counts: Any = np.zeros(0)
    values = np.zeros(0)
    for scores in blocks:
        values, inverse = np.unique(np.append(values, -scores), return_inverse=True)
        counts = np.bincount(inverse, np.append(counts, np.ones(len(scores))))
    last = min(int(np.searchsorted(np.cumsum(counts), wanted)), len(values) - 1)
    return float(-values[last]), wanted - float(counts[:last].sum())
