"""The job `filter`. The signs wait on disk until the usual pair is known."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.splits import Corpus, FileCorpus
from ibm1_spark.corpus.text import CAUSES, Text
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.base import Engine
from ibm1_spark.errors import InputError
from ibm1_spark.kernels.jit import Bytes, Floats
from ibm1_spark.products.filtering import REASONS, SIGNS, USUAL_CUT, PairScorer, doubts, signs_of
from ibm1_spark.runs.first_pass import load_corpus
from ibm1_spark.runs.model_runner import ModelRunner
from ibm1_spark.settings import Settings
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

    def __call__(self, key: Any, text: Text) -> tuple[Sentences | None, Floats, Bytes]:
        return text.raw, signs_of(self.trained, text), text.status


def judged(
    trained: Trained, corpus: Corpus, cut: Cut, engine: Engine, settings: Settings, scratch: Scratch
) -> Iterator[Judged]:
    corpus = replace(corpus, with_lines=True) if isinstance(corpus, FileCorpus) else corpus
    text_rules = trained.indexer.text_rules.under(settings)
    loaded = load_corpus(engine, corpus, text_rules, settings, with_raw=True, model=trained.indexer)
    pairs, samples, seen = loaded.tally.pairs, [], 0
    stride, texts, numbers = (
        pairs // _SAMPLED_PAIRS + 1,
        Spool[Any](scratch),
        Spool[Floats](scratch),
    )
    for raw, signs, status in ModelRunner(engine, loaded, settings, scratch).results(
        _Signs(trained)
    ):
        texts.extend([(raw, status)])
        numbers.extend([signs])
        samples.append(signs[-seen % stride :: stride].copy())
        seen += len(signs)
    if not samples:
        return
    judge = PairScorer.of(sample := np.concatenate(samples))
    if doubt := doubts(trained, sample):
        advice = "give a model of clean text, and set the cut with --keep after a look at --scores"
        log.warning("%s: cannot tell the good pairs, as %s; %s", corpus.name, doubt, advice)
    least, ties = USUAL_CUT if cut.min_score is None else cut.min_score, math.inf
    if cut.keep is not None:
        least, ties = _for_share(
            (judge.scores(signs)[0] for signs in numbers), round(cut.keep * pairs)
        )
    for (raw, status), signs in zip(texts, numbers, strict=True):
        scores, worst = judge.scores(signs)
        tied = scores == least
        kept = (scores > least) | (tied & (np.cumsum(tied) <= ties))
        ties -= tied.sum()
        reasons = [
            CAUSES.get(cause) or (None if is_kept else REASONS[reason])
            for cause, is_kept, reason in zip(
                status.tolist(), kept.tolist(), worst.tolist(), strict=True
            )
        ]
        yield Judged(raw, signs[:, : len(SIGNS)], scores.tolist(), reasons)


def _for_share(blocks: Iterator[Any], wanted: int) -> tuple[float, float]:
    """The lowest score to keep, and how many that have just that. Scores have four decimals."""
    counts: Any = np.zeros(0)
    values = np.zeros(0)
    for scores in blocks:
        values, inverse = np.unique(np.append(values, -scores), return_inverse=True)
        counts = np.bincount(inverse, np.append(counts, np.ones(len(scores))))
    last = min(int(np.searchsorted(np.cumsum(counts), wanted)), len(values) - 1)
    return float(-values[last]), wanted - float(counts[:last].sum())
