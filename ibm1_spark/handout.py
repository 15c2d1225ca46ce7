"""`IBMModel1`, the class of the UIUC CS447 word-alignment assignment, over this package's code."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ibm1_spark.api import Aligner
from ibm1_spark.commands.train.corpus import prepare
from ibm1_spark.corpus.opening import open_corpus
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.local import LocalEngine
from ibm1_spark.frame.job import start_job
from ibm1_spark.frame.link_writing import ALIGNMENTS, Decode
from ibm1_spark.frame.output.overlap import Input
from ibm1_spark.models import ibm1
from ibm1_spark.models.base import FORWARD, Expectation, Model
from ibm1_spark.models.lengths import Lengths
from ibm1_spark.options.checking import make_settings
from ibm1_spark.options.reading import Reading
from ibm1_spark.options.settings import Settings
from ibm1_spark.storage.compressing import EVERY_FORMAT
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.loop import State, mean_log_likelihood, plan

_NULL = "NULL"


class IBMModel1:
    """English is e, and starts with "NULL". Each method does for itself the steps that it needs.

    `logLikelihoods` has an entry for each iteration since the table was last initialized. That is
    the mean over pairs, under the table that the iteration started with.
    """

    def __init__(self, trainingCorpusFile: str | os.PathLike[str]) -> None:
        with Scratch() as scratch:
            corpus = open_corpus(os.fspath(trainingCorpusFile), Reading(), scratch)
            settings = Settings(no_tokenize=True, accept="all", prune=0.0)
            self._corpus = prepare(LocalEngine(), corpus, settings)
        self._input = Input(os.fspath(trainingCorpusFile))
        self._lengths: Lengths | None = None
        self._model: Model | None = None
        self._expected: Expectation | None = None
        self.logLikelihoods: list[float] = []

    @cached_property
    def fCorpus(self) -> list[list[str]]:
        texts = self._corpus.loaded.texts.records
        return [text.f.sentence(k) for _, text in texts for k in range(len(text))]

    @cached_property
    def tCorpus(self) -> list[list[str]]:
        texts = self._corpus.loaded.texts.records
        return [[_NULL, *text.e.sentence(k)] for _, text in texts for k in range(len(text))]

    @cached_property
    def trans(self) -> dict[str, dict[str, int]]:
        """Return trans[e][f], which says how often the two occur together, token by token."""
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for english, foreign in zip(self.tCorpus, self.fCorpus, strict=True):
            for word in english:
                counts[word].update(foreign)
        return dict(counts)

    def computeTranslationLengthProbabilities(self) -> None:
        self._lengths = Lengths(self._corpus.problem.shapes)

    def getTranslationLengthProbability(self, n: int, m: int) -> float:
        """Return q(m|n), where n does not count NULL."""
        if self._lengths is None:
            self.computeTranslationLengthProbabilities()
        assert self._lengths is not None
        return float(self._lengths.q(np.array([n]), np.array([m]))[0])

    def initializeWordTranslationProbabilities(self) -> None:
        self._model = ibm1.start(self._corpus.problem, FORWARD)
        self._expected = None
        self.logLikelihoods = []

    def _trained(self) -> Trained:
        if self._model is None:
            self.initializeWordTranslationProbabilities()
        assert self._model is not None
        return replace(self._corpus.untrained, models=(self._model,))

    def getWordTranslationProbability(self, f_y: str, e_x: str) -> float:
        """Return t(f_y|e_x), where "NULL" is the empty word."""
        trained = self._trained()
        indexer = trained.indexer
        e = indexer.e.words.index("" if e_x == _NULL else indexer.text_rules.spell(e_x))
        f = indexer.f.words.index(indexer.text_rules.spell(f_y))
        return 0.0 if e is None or f is None else trained.models[0].translations(FORWARD).get(e, f)

    def computeExpectedCounts(self) -> None:
        """Run the E-step."""
        model = self._trained().models[0]
        self._expected = Expectation(*self._corpus.problem.em_round(model, lambda counts: counts))

    def updateTranslationProbabilities(self) -> None:
        """Run the M-step, after an E-step of its own if none has been made since the last."""
        if self._expected is None:
            self.computeExpectedCounts()
        assert self._expected is not None
        counts, of_words = self._expected
        self._model = self._trained().models[0].maximize(counts)
        self._expected = None
        self.logLikelihoods.append(mean_log_likelihood(self._corpus.problem, FORWARD, of_words))

    def trainUsingEM(
        self,
        numIterations: int = 20,
        convergenceEpsilon: float = 0.1,
        useConvergenceEpsilon: bool = False,
    ) -> None:
        """Train from the start. With useConvergenceEpsilon, the rule alone decides when to stop."""
        by_rule = {"epsilon": convergenceEpsilon, "iterations": 10**6}
        settings = make_settings(
            by_rule if useConvergenceEpsilon else {"iterations": numIterations}
        )
        corpus = replace(self._corpus, problem=replace(self._corpus.problem, settings=settings))
        state = corpus.run(plan(corpus.problem), State())
        [self._model] = state.finished
        self._expected = None
        self.logLikelihoods = [entry["log_likelihood"] for entry in state.history]

    def align(self, fSen: str | Sequence[str], tSen: str | Sequence[str]) -> list[int]:
        """Return, for each f word, 0 for NULL or the English position from 1."""
        english = tSen.split() if isinstance(tSen, str) else list(tSen)
        alignment = Aligner(self._trained()).align(english[english[:1] == [_NULL] :], fSen)
        positions = [0] * len(alignment.f)
        for i, j in alignment.links:
            positions[j] = i + 1
        return positions

    def generateAndSaveAlignments(self, outFile: str | os.PathLike[str]) -> None:
        loaded = self._corpus.loaded
        task = Decode(self._trained(), "handout", loaded.first_pairs)
        with start_job(Settings(engine="local"), inputs=[self._input], overwrite=True) as job:
            file = job.outputs.file(os.fspath(outFile), EVERY_FORMAT)
            for decoded in self._corpus.engine.collect(loaded.texts, task):
                file.write(decoded.files[ALIGNMENTS])
