"""Judge each pair of a corpus. The signs wait on the engine until the usual pair is known."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ibm1_spark.commands.filter.left_out import LeftOutScorer
from ibm1_spark.commands.filter.pair_rules import can_identify_languages
from ibm1_spark.commands.filter.repeats import count_repeats, with_repeats
from ibm1_spark.commands.filter.scores import (
    REASONS,
    SIGNS,
    USUAL_CUT,
    PairScorer,
    doubts,
    signs_of,
)
from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.splits import Corpus, FileCorpus
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.rules import with_overrides
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Key, Shares
from ibm1_spark.errors import InputError
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.output.blocks import BlockOutput
from ibm1_spark.frame.runners.base import Runner, without_shares
from ibm1_spark.frame.runners.choosing import runner_holding
from ibm1_spark.frame.runners.kept import Kept
from ibm1_spark.kernels.jit import Bytes, Floats, Offsets
from ibm1_spark.options.accepted import OF_BAD_PAIRS
from ibm1_spark.stems.counts import NO_LINKS, StemLinks
from ibm1_spark.storage.publishing import check_count
from ibm1_spark.text.suspicions import Suspicion, settle
from ibm1_spark.text.texts import CAUSES, Text

log = logging.getLogger(__name__)

_NONE = np.zeros(0, np.int64)
_SAMPLED_PAIRS = 500_000
_BANDS_A_UNIT = 50  # of the score


class Verdict(NamedTuple):
    e: str
    f: str
    kept: bool
    reason: str | None  # why not
    score: float
    signs: dict[str, float]


class Judged(NamedTuple):
    """The verdicts on one block."""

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
    allowed: Sequence[str] = ()  # the rules that do not count
    drop_repeats: bool = False

    def __post_init__(self) -> None:
        if self.keep is not None and self.min_score is not None:
            raise InputError("--keep and --min-score each set the cut; give one")


class _Signed(NamedTuple):
    """A block after the first pass."""

    signs: Floats
    sentences: Any
    status: Bytes
    dropped: Offsets = _NONE  # the repeats, if the user wants them out


@dataclass(frozen=True)
class _FirstPass:
    trained: Trained
    with_languages: bool
    left_out: LeftOutScorer | None

    def __call__(self, key: Key, text: Text) -> _Signed:
        signs = signs_of(self.trained, text, self.with_languages, self.left_out)
        return _Signed(signs, text.raw, text.status)


@dataclass(frozen=True)
class _CountStemLinks:
    trained: Trained
    scorer: LeftOutScorer

    def __call__(self, key: Key, text: Text) -> StemLinks:
        decoder = Decoder.of(self.trained, text)
        return self.scorer.stem_links(decoder.block, decoder.align().links).summed()


def _left_out_scorer(trained: Trained, runner: Runner) -> LeftOutScorer:
    scorer = LeftOutScorer.of(trained.indexer)
    links = NO_LINKS
    for more in runner.results(_CountStemLinks(trained, scorer)):
        links = StemLinks.join([links, more]).summed()
    return scorer.counting(links)


@dataclass(frozen=True)
class _Judge:
    """The cut, by which the last pass judges each block."""

    first_pairs: dict[Key, int]
    scorer: PairScorer
    least: float
    ties: dict[Key, float]  # how many pairs with just that score each block may keep

    def judged(self, key: Key, block: _Signed) -> Judged:
        scores, worst = self.scorer.scores(block.signs, block.dropped)
        tied = scores == self.least
        kept = (scores > self.least) | (tied & (np.cumsum(tied) <= self.ties.get(key, math.inf)))
        kept[block.dropped] = False
        rows = zip(block.status.tolist(), kept.tolist(), worst.tolist(), strict=True)
        reasons = [
            CAUSES.get(cause) or (None if is_kept else REASONS[reason])
            for cause, is_kept, reason in rows
        ]
        first, signs = self.first_pairs[key], block.signs[:, : len(SIGNS)]
        return Judged(first, block.sentences, signs, scores.tolist(), reasons)


def judged(
    job: Job,
    trained: Trained,
    corpus: Corpus,
    cut: Cut,
    then: Callable[[Judged], tuple[Any, Shares]] = without_shares,
    outputs: Sequence[BlockOutput] = (),
    leaves_out: bool = False,
) -> Iterator[Any]:
    """Yield each block's `Judged` in order, or what `then` makes of it in the block's task.

    `leaves_out` is for a model of just this corpus, and judges each pair without its own links.
    """
    corpus = replace(corpus, with_lines=True) if isinstance(corpus, FileCorpus) else corpus
    trained = with_overrides(trained, job.settings)
    runner = runner_holding(job.accepting(*OF_BAD_PAIRS), corpus, trained, with_raw=True)
    first_pairs, pairs = runner.first_pairs, runner.tally.pairs
    if not first_pairs:
        return
    with_languages = "language" not in cut.allowed and _has_language_rule(job)
    left_out = _left_out_scorer(trained, runner) if leaves_out else None
    signed = runner.kept(_FirstPass(trained, with_languages, left_out))
    if cut.drop_repeats:
        signed = with_repeats(runner, signed).kept(_marked)
    elif repeats := count_repeats(runner):
        said = "%s: %s pairs repeat an earlier one; --drop-repeats keeps only the first of each"
        log.info(said, corpus.name, f"{repeats:,}")

    stride = pairs // _SAMPLED_PAIRS + 1
    sample = np.concatenate(list(signed.results(partial(_sample, first_pairs, stride))))
    if doubt := doubts(trained, sample):
        advice = "give a model of clean text, and set the cut with --keep after a look at --scores"
        message = f"{corpus.name}: cannot tell the good pairs, as {doubt}; {advice}"
        has_own_cut = cut.keep is not None or cut.min_score is not None
        settle([Suspicion(message, "" if has_own_cut else "noise")], job.settings.accepted)
    least = USUAL_CUT if cut.min_score is None else cut.min_score
    judge = _Judge(first_pairs, PairScorer.of(sample, tuple(cut.allowed)), least, {})
    if cut.keep is not None:
        judge = _keeping(judge, round(cut.keep * pairs), signed)

    total = 0
    for count, result in signed.deliver(partial(_last_pass, judge, then), outputs):
        total += count
        yield result
    check_count("the result", total, pairs, "pairs")


def _has_language_rule(job: Job) -> bool:
    if not can_identify_languages():
        log.warning(
            "the language rule is off, because pycld2 is not installed; 'pip install pycld2' "
            "builds it with a C++ compiler, and --allow language silences this"
        )
        return False
    job.require("pycld2")
    return True


def _marked(key: Key, both: tuple[_Signed, list[Offsets]]) -> _Signed:
    return both[0]._replace(dropped=np.concatenate([_NONE, *both[1]]))


def _sample(first_pairs: dict[Key, int], stride: int, key: Key, block: _Signed) -> Floats:
    return block.signs[-first_pairs[key] % stride :: stride].copy()


def _last_pass(
    judge: _Judge, then: Callable[[Judged], tuple[Any, Shares]], key: Key, block: _Signed
) -> tuple[tuple[int, Any], Shares]:
    result, shares = then(judge.judged(key, block))
    return (len(block.signs), result), shares


def _keeping(judge: _Judge, wanted: int, signed: Kept[_Signed]) -> _Judge:
    """Find the band of scores in which the cut lies, and then the score. Only counts travel."""
    bands = sum(signed.results(partial(_histogram, judge.scorer, None)), Counter[float]())
    band, wanted = _last_needed(bands, wanted)
    by_block = list(signed.results(partial(_histogram, judge.scorer, band)))
    least, wanted = _last_needed(sum(by_block, Counter[float]()), wanted)
    left = wanted - np.cumsum([0, *(counts[least] for counts in by_block)])
    return replace(judge, least=least, ties=dict(zip(judge.first_pairs, left, strict=False)))


def _histogram(scorer: PairScorer, band: float | None, key: Key, block: _Signed) -> Counter[float]:
    """Count a block's pairs by band, or by score within one band. Scores have four decimals."""
    scores = scorer.scores(block.signs, block.dropped)[0]
    bands = np.floor(np.maximum(scores, -1e300) * _BANDS_A_UNIT)
    values, counts = np.unique(bands if band is None else scores[bands == band], return_counts=True)
    return Counter(dict(zip(values.tolist(), counts.tolist(), strict=True)))


def _last_needed(counts: Counter[float], wanted: int) -> tuple[float, int]:
    """Return the lowest of the `wanted` highest values, and how many of those have that value."""
    values = sorted(counts, reverse=True)
    for value in values[:-1]:
        if wanted <= counts[value]:
            return value, wanted
        wanted -= counts[value]
    return values[-1], wanted
