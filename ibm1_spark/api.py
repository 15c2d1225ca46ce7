"""The Python API: `train`, `load`, and the `Aligner` that they return."""

import os
import pickle
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, overload

from ibm1_spark.alignment.display import Alignment
from ibm1_spark.alignment.evaluate import read_gold
from ibm1_spark.alignment.parsing import LinkFile, links_of_lists
from ibm1_spark.corpus.arrow_table import is_table
from ibm1_spark.corpus.memory import sentences_from_pairs
from ibm1_spark.corpus.spark_frame import is_frame
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.rules import with_overrides
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.decoding.translations import translations
from ibm1_spark.engines.context import engine_context, needs_hadoop
from ibm1_spark.errors import InputError, RunError
from ibm1_spark.frame.job import start_api_job, start_job
from ibm1_spark.frame.runners.choosing import runner_for
from ibm1_spark.options.accepted import EVERYTHING
from ibm1_spark.options.checking import make_settings
from ibm1_spark.options.declaring import Location
from ibm1_spark.options.settings import Settings
from ibm1_spark.options.strictness import Strictness
from ibm1_spark.saving.model_files import MODEL, in_own_folder, open_model, saving
from ibm1_spark.saving.text_tables import open_model_or_table
from ibm1_spark.storage.locations import local_path
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.text.suspicions import FirstPairs

if TYPE_CHECKING:
    import pyarrow
    from pyspark import SparkContext
    from pyspark.sql import DataFrame, SparkSession

    from ibm1_spark.commands.filter.passes import Verdict

Sentence = str | Sequence[str]
Pairs = Iterable[tuple[Sentence, Sentence]]
LinkLists = Iterable[Any]  # for each pair its (i, j), or an Alignment

_ENTRIES_READ_AT_ONCE = 50_000_000  # of a model at a URI


class Aligner:
    """A trained model. Get one from `train` or `load`. Only a DataFrame involves a JVM."""

    def __init__(self, trained: Trained, metrics: dict[str, Any] | None = None) -> None:
        self._trained = trained
        # These only warn, since one call must not fail for what the earlier ones were given.
        self._first_pairs = FirstPairs(Strictness(EVERYTHING))
        self.metrics: dict[str, Any] = metrics or {}
        """What `train` measured, as in metrics.json; empty for a loaded model."""

    def __reduce__(self) -> tuple[Any, ...]:
        trained = self._trained.whole()
        if trained.encoder:  # its files may be elsewhere for whoever unpickles it
            trained = replace(trained, encoder=trained.encoder.as_saved())
        return Aligner, (trained, self.metrics)

    def __repr__(self) -> str:
        if self._trained.encoder and not self._trained.has_corpus:
            return f"<Aligner {self._trained.encoder.name}>"
        indexer, name = self._trained.indexer, self._trained.models[0].name
        return f"<Aligner {name}: {len(indexer.e) - 1:,} e words, {len(indexer.f) - 1:,} f words>"

    def _decoder(self, e: Sentence, f: Sentence) -> Decoder:
        text = self._first_pairs.read(
            sentences_from_pairs([(e, f)], "the sentences"), self._trained.indexer, with_raw=True
        )
        limit = self._trained.indexer.text_rules.max_length
        if (longest := max(len(text.e.ids), len(text.f.ids))) > limit:
            raise InputError(f"{longest} tokens, where the model's limit is {limit}")
        return Decoder.of(self._trained, text)

    def align(self, e: Sentence, f: Sentence) -> Alignment:
        """Align one pair. A sentence is a string, or a list of tokens."""
        return next(self._decoder(e, f).alignments())

    @overload
    def align_corpus(self, corpus: "DataFrame", **options: Any) -> "DataFrame": ...

    @overload
    def align_corpus(self, corpus: Location | Pairs, **options: Any) -> Iterator[Alignment]: ...

    @overload
    def align_corpus(self, corpus: Any, **options: Any) -> Any: ...

    def align_corpus(self, corpus: Any, **options: Any) -> Any:
        """Yield an Alignment for each pair of a file or list, or return a DataFrame with a `links`
        column.

        The options are those for reading: foreign, input_format, encoding, columns, header, sheet,
        as_is, accept and on_error. For a DataFrame, table and memory say whether the table is
        broadcast.
        """
        settings = make_settings(options, ["input", "table"] if is_frame(corpus) else ["input"])
        trained = with_overrides(self._trained, settings)
        if is_frame(corpus) or is_table(corpus):
            from ibm1_spark.commands.align.columns import with_link_columns

            wanted = trained.reading(settings).wanted
            return with_link_columns(corpus, trained, trained.completing(settings), wanted)

        from ibm1_spark.commands.align.links import Align

        source = os.fspath(corpus) if isinstance(corpus, os.PathLike) else corpus

        def alignments() -> Iterator[Alignment]:
            with start_job(replace(settings, engine="local")) as job:
                runner = runner_for(job, source, trained, streams=True, with_raw=True)
                yield from chain.from_iterable(runner.results(Align(trained)))

        return alignments()

    def project(
        self,
        corpus: Any,
        *,
        marked_side: str | None = None,
        labels: str | Sequence[str] | None = None,
        offsets: str | None = None,
        examples: Location | None = None,
        examples_foreign: Location | None = None,
        min_confidence: float = 0.0,
        **options: Any,
    ) -> Any:
        """Carry labels or inline tags to translations, in a DataFrame or a list of dicts or pairs.

        `columns` names the marked text and its translation, which are e and f by default. The
        records come back with the results added. The other options are those of `ibm1 project`.
        """
        from ibm1_spark.commands.project.command import ProjectOptions
        from ibm1_spark.commands.project.records import with_projections
        from ibm1_spark.commands.project.setup import ProjectChoices

        checked = ProjectOptions.check_some(
            marked_side=marked_side,
            labels=labels,
            offsets=offsets,
            examples=examples,
            examples_foreign=examples_foreign,
            min_confidence=min_confidence or 0.0,
        )
        settings = make_settings(
            options, ["columns", "tokenize", "placeholders", "accept", "on_error", "table"]
        )
        trained = with_overrides(self._trained, settings)
        return with_projections(corpus, trained, ProjectChoices(**checked), settings)

    def score(
        self,
        e: Sentence,
        f: Sentence,
        *,
        direction: str | None = None,
        best: bool = False,
        per_word: bool = False,
        with_length: bool = False,
    ) -> float:
        """Return log p(f|e), or that of the best alignment.

        For "both", it is the mean of the two directions.
        """
        trained = self._trained
        decoder = self._decoder(e, f)
        scores = [
            decoder.log_probability(one, None, best, with_length, per_word)[0]
            for one in trained.directions(direction)
        ]
        return float(sum(scores) / len(scores))

    def translations(
        self, word: str | None, top: int | None = 10, *, direction: str | None = None
    ) -> list[tuple[str, float]]:
        """List (f, t(f|word)) with the most probable first.

        None is NULL, and an unknown word has no translations.
        """
        if direction == "both" or word == "" or (top is not None and top < 0):
            raise InputError("translations takes a word or None, a top of 0 or more, one direction")
        return translations(self._trained, word or "", self._trained.directions(direction)[0], top)

    def save(self, path: Location, *, overwrite: bool = False) -> None:
        """Write the model as a folder, which appears whole or not at all."""
        location = os.fspath(path)
        with (
            engine_context(
                Settings(), prefer_spark=needs_hadoop(location), quiet_jvm=False
            ) as context,
            context.scratch() as scratch,
            saving(location, overwrite, scratch) as save,
        ):
            save(self._trained)

    def lexicon(
        self,
        top: int | None = 5,
        *,
        direction: str | None = None,
        min_probability: float = 0.0,
        min_count: int = 1,
    ) -> "pyarrow.Table":
        """Return every word's translations, in the columns word, translation and probability.

        NULL is a missing word. The table has `to_pandas()` and `to_pylist()`.
        """
        import pyarrow

        from ibm1_spark.commands.lexicon.entries import check_limits, lexicon_of

        check_limits(0, top, min_probability, direction)
        [one] = self._trained.directions(direction)
        words = lexicon_of(self._trained, one, None, top, min_probability, min_count)
        rows = [(word or None, f, p) for word, best in words for f, p in best]
        schema = pyarrow.schema(
            {"word": "string", "translation": "string", "probability": "float64"}
        )
        return pyarrow.table([[row[k] for row in rows] for k in range(3)], schema=schema)

    def filter(
        self,
        corpus: "Location | Pairs | DataFrame",
        *,
        keep: float | None = None,
        min_score: float | None = None,
        allow: str | Sequence[str] = (),
        drop_repeats: bool = False,
        **options: Any,
    ) -> Any:
        """Yield what `ibm1 filter` finds for each pair: e, f, kept, reason, score and signs.

        A DataFrame of any kind comes back whole, with the columns score, kept and reason.
        """
        from ibm1_spark.commands.filter.command import FilterOptions
        from ibm1_spark.commands.filter.cuts import Cut
        from ibm1_spark.commands.filter.passes import Judging

        checked = FilterOptions.check_some(
            keep=keep, min_score=min_score, allow=allow, drop_repeats=drop_repeats
        )
        cut = Cut(*checked.values())
        settings = make_settings(options, _without_output(FilterOptions.SHARED))

        def verdicts() -> Iterator["Verdict"]:
            with start_api_job(corpus, settings) as job:
                opened = job.open(corpus, self._trained.reading(job.settings))
                for block in Judging.by_one_model(job, self._trained, opened, cut).judged():
                    yield from block.verdicts()

        if not (is_frame(corpus) or is_table(corpus)):
            return verdicts()
        from ibm1_spark.commands.filter.columns import frame_with_verdicts

        with start_api_job(corpus, settings) as job:
            return frame_with_verdicts(job, self._trained, corpus, cut)

    def tune(
        self, corpus: "Location | Pairs | DataFrame", gold: Location | LinkLists, **options: Any
    ) -> "Aligner":
        """Return a copy whose links follow the gold, which covers the corpus's first pairs.

        The options are those of `ibm1 tune`. Its `metrics` have the error before and after.
        """
        from ibm1_spark.commands.tune.command import TuneOptions
        from ibm1_spark.commands.tune.passes import tuned

        with start_api_job(corpus, make_settings(options, TuneOptions.SHARED)) as job:
            given = _links("the gold", gold)
            links = read_gold(given, job.settings, job.scratch) if isinstance(given, str) else given
            return Aligner(*tuned(job, self._trained, corpus, links))


def train(
    corpus: "Location | Pairs | DataFrame",
    *,
    out: Location | None = None,
    spark: "SparkSession | SparkContext | None" = None,
    **options: Any,
) -> Aligner:
    """Train on a path or URI, a list of (e, f) pairs, or a DataFrame of Spark, pandas or Arrow.

    The options are those of `ibm1 train`, with underscores. With `out`, the run's files are written
    there. Spark is used for its DataFrame or a URI, and with `spark`, `master` or `engine="spark"`.
    A session that was running before is never stopped. `start_from` may be an Aligner, and
    `dictionary` a dict or a list of pairs.
    """
    from ibm1_spark.commands.train.dictionary import dictionary_of
    from ibm1_spark.commands.train.prior_sources import PriorSources
    from ibm1_spark.commands.train.run import run

    target = None if out is None else os.fspath(out)
    earlier, dictionary = options.get("start_from"), options.get("dictionary")
    given = PriorSources(Settings())
    if isinstance(earlier, Aligner):
        given = replace(given, earlier=earlier._trained)
        options["start_from"] = "the given Aligner"
    if isinstance(dictionary, Iterable) and not isinstance(dictionary, str):
        given = replace(given, dictionary=dictionary_of(dictionary))
        options["dictionary"] = "the given dictionary"
    with start_api_job(corpus, make_settings(options), spark, target) as job:
        outcome = run(job.context, partial(job.open, corpus), target, job.settings, given)
        trained = outcome.trained or _opened(f"{target}/{MODEL}", job.scratch)
    return Aligner(trained, outcome.metrics)


def phrases(
    corpus: "Location | Pairs | DataFrame",
    alignments: Location | LinkLists,
    *,
    max_phrase_length: int = 7,
    min_count: int = 1,
    **options: Any,
) -> Iterator[str]:
    """Yield the lines of `ibm1 phrases`, from a file of links or from the links of each pair."""
    from ibm1_spark.commands.phrases.command import PhrasesOptions
    from ibm1_spark.commands.phrases.passes import extract_phrases

    checked = PhrasesOptions.check_some(max_phrase_length=max_phrase_length, min_count=min_count)
    longest, least_count = checked.values()
    settings = make_settings(options, _without_output(PhrasesOptions.SHARED))
    links = _links("the links", alignments)

    def lines() -> Iterator[str]:
        with start_api_job(corpus, settings) as job:
            for some in extract_phrases(job, corpus, links, longest, least_count):
                yield from some.decode().split("\n")[:-1]

    return lines()


def load(path: Location | None = None, **options: Any) -> Aligner:
    """Open a saved model, the folder of a run, or a table such as fast_align's.

    The options direction, symmetrize, threshold, link_level, encoder, encoder_layer, device,
    tokenize, no_tokenize, subwords and max_length are those of `ibm1 align`. With an encoder and
    no path, the encoder aligns alone.
    """
    from ibm1_spark.frame.model_setup import with_given_encoder

    names = ["direction", "symmetrize", "threshold", "link_level", "encoder", "encoder_layer"]
    given = make_settings(
        options, [*names, "device", "tokenize", "no_tokenize", "subwords", "max_length"]
    )
    saved = None
    if path is not None:
        location = os.fspath(path)
        with (
            engine_context(Settings(), needs_hadoop(location), quiet_jvm=False) as context,
            context.scratch() as scratch,
        ):
            saved = _opened(location, scratch)
    return Aligner(with_overrides(with_given_encoder(saved, given), given))


def _without_output(groups: Sequence[str]) -> list[str]:
    """Leave out the options for files, since the API hands its results to the caller."""
    return [group for group in groups if group != "output"]


def _links(name: str, given: Any) -> str | LinkFile:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else links_of_lists(name, given)


def _opened(location: str, scratch: Scratch) -> Trained:
    """Open a model so that it outlives the JVM through which a URI was reached."""
    trained = open_model_or_table(location, scratch)
    if local_path(location) or trained.is_whole:
        return trained
    if sum(model.table_shards.entries for model in trained.models) < _ENTRIES_READ_AT_ONCE:
        return trained.whole()
    # A folder that Arrow reaches needs no JVM. Once pickled, one of Hadoop's refuses all work.
    with (
        suppress(RunError, InputError),
        Scratch(lambda where: pickle.loads(pickle.dumps(scratch.open_folder(where)))) as detached,
    ):
        return open_model(location, detached)
    return in_own_folder(trained)
