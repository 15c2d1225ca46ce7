"""Judge each pair of a corpus. The signs wait on the engine until the usual pair is known."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ibm1_spark.commands.filter.cuts import DROPPED, HASHES, SIGNED, STATUS, Cut, Judge, keeping
from ibm1_spark.commands.filter.left_out import LeftOutScorer
from ibm1_spark.commands.filter.pair_rules import can_identify_languages, hashes_of
from ibm1_spark.commands.filter.repeats import count_repeats, with_repeats_dropped
from ibm1_spark.commands.filter.scores import SIGNS, USUAL_CUT, PairScorer, doubts, signs_of
from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.rules import with_overrides
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Key, Shares
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.output.blocks import BlockOutput
from ibm1_spark.frame.runners.base import Runner, without_shares
from ibm1_spark.frame.runners.choosing import runner_holding
from ibm1_spark.frame.runners.kept import Kept
from ibm1_spark.frame.runners.per_pair import (
    Columns,
    OneModelRunner,
    PairResults,
    PairRunner,
    in_input_order,
)
from ibm1_spark.kernels.jit import Floats
from ibm1_spark.options.accepted import OF_BAD_PAIRS
from ibm1_spark.stems.counts import NO_LINKS, StemLinks
from ibm1_spark.storage.publishing import check_count
from ibm1_spark.system.activity import working_on
from ibm1_spark.text.suspicions import Suspicion, settle
from ibm1_spark.text.texts import Text

log = logging.getLogger(__name__)

_SAMPLED_PAIRS = 500_000  # of one group
_ALL_SAMPLED_PAIRS = 1_000_000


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
class FirstPass:
    with_languages: bool
    left_out: LeftOutScorer | None

    def __call__(self, trained: Trained, key: Key, text: Text) -> Columns:
        return {
            SIGNED: signs_of(trained, text, self.with_languages, self.left_out),
            STATUS: text.status,
            HASHES: hashes_of(text),
            DROPPED: np.zeros(len(text), bool),
        }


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
class Judging:
    """A corpus that is read and checked, and ready to be judged."""

    job: Job
    name: str
    runner: PairRunner
    cut: Cut
    left_out: LeftOutScorer | None = None

    @classmethod
    def by_one_model(
        cls, job: Job, trained: Trained, corpus: Corpus, cut: Cut, leaves_out: bool = False
    ) -> "Judging":
        """Read a corpus.

        `leaves_out` is for a model of just this corpus, and judges each pair without its own links.
        """
        trained = with_overrides(trained, job.settings)
        held = runner_holding(job.accepting(*OF_BAD_PAIRS), corpus, trained, with_raw=True)
        left_out = _left_out_scorer(trained, held) if leaves_out else None
        return cls(job, corpus.name, OneModelRunner(held, trained), cut, left_out)

    def first_pass(self) -> FirstPass:
        with_languages = "language" not in self.cut.allowed and _has_language_rule(self.job)
        return FirstPass(with_languages, self.left_out)

    @working_on(step="scoring")
    def settled(self, first_pass: FirstPass) -> tuple[Kept[PairResults], dict[str, Judge]]:
        """Return the blocks with their signs, and the cut of each group."""
        runner, cut = self.runner, self.cut
        signed = runner.kept(first_pass)
        if cut.drop_repeats:
            signed = with_repeats_dropped(signed, runner)
        elif repeats := count_repeats(signed, runner):
            said = "%s: %s pairs repeat an earlier one; --drop-repeats keeps only the first of each"
            log.info(said, self.name, f"{repeats:,}")
        samples = _samples(signed, runner)
        judges = {group: self._judge_of(group, sample) for group, sample in samples.items()}
        if cut.keep is not None:
            wanted = {name: round(cut.keep * x.tally.pairs) for name, x in runner.groups.items()}
            judges = keeping(judges, wanted, signed)
        return signed, judges

    def _judge_of(self, group: str, sample: Floats) -> Judge:
        cut = self.cut
        if doubt := doubts(self.runner.groups[group].trained, sample):
            name = f"{self.name}, group {group}" if group else self.name
            advice = "give a model of clean text, and set the cut with --keep after a look at"
            message = f"{name}: cannot tell the good pairs, as {doubt}; {advice} --scores"
            has_own_cut = cut.keep is not None or cut.min_score is not None
            settle([Suspicion(message, "" if has_own_cut else "noise")], self.job.settings.accepted)
        least = USUAL_CUT if cut.min_score is None else cut.min_score
        return Judge(PairScorer.of(sample, tuple(cut.allowed)), least)

    def judged(
        self,
        then: Callable[[Judged], tuple[Any, Shares]] = without_shares,
        outputs: Sequence[BlockOutput] = (),
    ) -> Iterator[Any]:
        """Yield each block's `Judged` in order, or what `then` makes of it in the block's task."""
        if not self.runner.first_pairs:
            return
        signed, judges = self.settled(self.first_pass())
        last_pass = partial(_last_pass, self.runner.first_pairs, judges, then)
        total = 0
        for count, result in signed.deliver(last_pass, outputs):
            total += count
            yield result
        check_count("the result", total, self.runner.pairs, "pairs")


def _has_language_rule(job: Job) -> bool:
    if not can_identify_languages():
        log.warning(
            "the language rule is off, because pycld2 is not installed; 'pip install pycld2' "
            "builds it with a C++ compiler, and --allow language silences this"
        )
        return False
    job.require("pycld2")
    return True


def _samples(signed: Kept[PairResults], runner: PairRunner) -> dict[str, Floats]:
    """Bring the signs of evenly spaced pairs of each group. Many large groups get fewer each."""
    sizes = {name: group.tally.pairs for name, group in runner.groups.items()}
    most = _SAMPLED_PAIRS
    while sum(min(size, most) for size in sizes.values()) > _ALL_SAMPLED_PAIRS:
        most //= 2
    strides = {name: size // most + 1 for name, size in sizes.items()}
    firsts = {name: group.first_pairs for name, group in runner.groups.items()}
    parts = defaultdict(list)
    for of_block in signed.results(partial(_sample, firsts, strides)):
        for name, signs in of_block.items():
            parts[name].append(signs)
    return {name: np.concatenate(parts[name]) for name in sizes}


def _sample(
    firsts: dict[str, dict[Key, int]], strides: dict[str, int], key: Key, block: PairResults
) -> dict[str, Floats]:
    return {
        name: block.columns[SIGNED][rows[-firsts[name][key] % strides[name] :: strides[name]]]
        for name, rows in block.groups.items()
    }


def _last_pass(
    first_pairs: dict[Key, int],
    judges: dict[str, Judge],
    then: Callable[[Judged], tuple[Any, Shares]],
    key: Key,
    block: PairResults,
) -> tuple[tuple[int, Any], Shares]:
    parts = [judges[name].verdicts(key, block.columns, rows) for name, rows in block.groups.items()]
    verdicts = in_input_order(parts, list(block.groups.values()))
    signs = block.columns[SIGNED][:, : len(SIGNS)]
    judged = Judged(first_pairs[key], block.sentences, signs, verdicts["score"], verdicts["reason"])
    result, shares = then(judged)
    return (len(signs), result), shares
