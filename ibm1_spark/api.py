"""The Python API: `train`, `load`, and the `Aligner` that they return."""

import os
import pickle
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, overload

from ibm1_spark.alignment.display import Alignment
from ibm1_spark.alignment.evaluate import read_gold
from ibm1_spark.alignment.parsing import LinkFile, links_of_lists
from ibm1_spark.corpus.arrow_table import TableCorpus, is_table
from ibm1_spark.corpus.files.languages import Wanted
from ibm1_spark.corpus.memory import MemoryCorpus, checked_pairs, sentences_from_pairs
from ibm1_spark.corpus.opening import open_corpus
from ibm1_spark.corpus.spark_frame import FrameCorpus, is_frame
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.corpus.survey import Tally, findings_of
from ibm1_spark.corpus.suspicions import FirstPairs
from ibm1_spark.corpus.text import Text, to_text
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.rules import at_level, with_rule
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.decoding.translations import translations
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.engines.context import EngineContext, engine_context, needs_hadoop
from ibm1_spark.errors import InputError, RunError
from ibm1_spark.products.lexicon import lexicon_of
from ibm1_spark.saving.model_files import MODEL, in_own_folder, open_model, saving
from ibm1_spark.saving.text_tables import open_model_or_table
from ibm1_spark.settings import Settings, make_settings
from ibm1_spark.storage.locations import local_path
from ibm1_spark.storage.scratch import Scratch

if TYPE_CHECKING:
    import pyarrow
    from pyspark import SparkContext
    from pyspark.sql import DataFrame, SparkSession

    from ibm1_spark.runs.filter import Verdict

Location = str | os.PathLike[str]
Sentence = str | Sequence[str]
Pairs = Iterable[tuple[Sentence, Sentence]]
LinkLists = Iterable[Any]  # for each pair its (i, j), or an Alignment

_PAIRS_AT_ONCE = 5000
_BYTES_AT_ONCE = 1 << 20
_ENTRIES_READ_AT_ONCE = 50_000_000  # of a model at a URI


@dataclass
class _Job:
    """A corpus in any of the forms that the API takes, and the engine that it calls for."""

    corpus: Any
    settings: Settings
    spark: Any = None

    @contextmanager
    def started(self, *others: str | None) -> Iterator[tuple["_Job", EngineContext, Scratch]]:
        """`others` are further locations that the job uses."""
        settings = self.settings
        if isinstance(self.corpus, os.PathLike):
            self.corpus = os.fspath(self.corpus)
        elif is_frame(self.corpus):
            self.spark, self.settings = (
                self.corpus.sparkSession,
                replace(settings, engine="spark"),
            )
        names = (self.corpus, settings.start_from, settings.dictionary, *others)
        remote = any(isinstance(name, str) and local_path(name) is None for name in names)
        with (
            engine_context(self.settings, remote, self.spark, quiet_jvm=False) as context,
            context.scratch() as scratch,
        ):
            yield self, context, scratch

    def open(self, context: EngineContext, settings: Settings, scratch: Scratch) -> Corpus:
        if isinstance(self.corpus, str):
            return context.open(self.corpus, settings, scratch)
        if is_frame(self.corpus):
            return FrameCorpus.of(self.corpus, Wanted.of(settings))
        if is_table(self.corpus):
            return MemoryCorpus(TableCorpus.of(self.corpus).sentences(Wanted.of(settings)))
        return MemoryCorpus(sentences_from_pairs(self.corpus))


class Aligner:
    """A trained model. Get one from `train` or `load`. Only a DataFrame involves a JVM."""

    def __init__(self, trained: Trained, metrics: dict[str, Any] | None = None) -> None:
        self._trained, self._first_pairs = trained, FirstPairs()
        self.metrics: dict[str, Any] = metrics or {}
        """What `train` measured, as in metrics.json; empty for a loaded model."""

    def __reduce__(self) -> tuple[Any, ...]:
        trained = self._trained.whole()
        if trained.encoder:  # its files may be elsewhere for whoever unpickles it
            trained = replace(trained, encoder=Encoder(**trained.encoder.description()))
        return Aligner, (trained, self.metrics)

    def __repr__(self) -> str:
        if self._trained.encoder and not self._trained.has_corpus:
            return f"<Aligner {self._trained.encoder.name}>"
        indexer, name = self._trained.indexer, self._trained.models[0].name
        return f"<Aligner {name}: {len(indexer.e) - 1:,} e words, {len(indexer.f) - 1:,} f words>"

    def _text(self, e: Sentence, f: Sentence) -> Text:
        text_rules = self._trained.indexer.text_rules
        text = to_text(sentences_from_pairs([(e, f)], "the sentences"), text_rules, with_raw=True)
        if (longest := max(len(text.e.ids), len(text.f.ids))) > text_rules.max_length:
            raise InputError(
                f"{longest} tokens, where the model's limit is {text_rules.max_length}"
            )
        self._first_pairs.look_at(text, self._trained.indexer)
        return text

    def align(self, e: Sentence, f: Sentence) -> Alignment:
        """Align one pair. A sentence is a string, or a list of tokens."""
        return next(Decoder.of(self._trained, self._text(e, f)).alignments())

    @overload
    def align_corpus(self, corpus: "DataFrame", **options: Any) -> "DataFrame": ...

    @overload
    def align_corpus(self, corpus: Location | Pairs, **options: Any) -> Iterator[Alignment]: ...

    @overload
    def align_corpus(self, corpus: Any, **options: Any) -> Any: ...

    def align_corpus(self, corpus: Any, **options: Any) -> Any:
        """An Alignment for each pair of a file or list; or a DataFrame with a `links` column.

        The options are those for reading: foreign, input_format, encoding, columns, header, sheet,
        as_is and on_error. For a DataFrame, table and memory say whether the table is broadcast.
        """
        settings = make_settings(options, ["input", "table"] if is_frame(corpus) else ["input"])
        settings = self._trained.reading(settings)
        if is_frame(corpus):
            from ibm1_spark.runs.align_frame import aligned_frame

            return aligned_frame(
                self._trained, FrameCorpus.of(corpus, Wanted.of(settings)), settings
            )
        if is_table(corpus):
            from ibm1_spark.runs.align_frame import aligned_table

            return aligned_table(self._trained, corpus, settings)
        return self._alignments(corpus, settings)

    def _alignments(self, corpus: Location | Pairs, settings: Settings) -> Iterator[Alignment]:
        text_rules, tally = self._trained.indexer.text_rules.under(settings), Tally(settings)
        with Scratch() as scratch:
            if isinstance(corpus, str | os.PathLike):
                files = open_corpus(os.fspath(corpus), settings, scratch)
                blocks = (split.read() for split in files.splits(files.size // _BYTES_AT_ONCE + 1))
            else:
                pairs = checked_pairs(corpus)
                batches = iter(lambda: list(islice(pairs, _PAIRS_AT_ONCE)), [])
                blocks = (sentences_from_pairs(b, first=tally.pairs + 1) for b in batches)
            name = ""
            for sentences in blocks:
                text, name = to_text(sentences, text_rules, with_raw=True), sentences.name
                tally.add(findings_of(text))
                yield from Decoder.of(self._trained, text).alignments()
        tally.warn(name, text_rules, self._trained.indexer)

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
        """log p(f|e), or that of the best alignment. For "both", the mean of the two directions."""
        trained = self._trained
        decoder = Decoder.of(trained, self._text(e, f))
        scores = [
            decoder.log_probability(one, None, best, with_length, per_word)[0]
            for one in trained.directions(direction)
        ]
        return float(sum(scores) / len(scores))

    def translations(
        self, word: str | None, top: int | None = 10, *, direction: str | None = None
    ) -> list[tuple[str, float]]:
        """(f, t(f|word)), the most probable first. None is NULL; an unknown word has none."""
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
        """Every word's translations, in the columns word, translation and probability.

        NULL is a missing word. The table has `to_pandas()` and `to_pylist()`.
        """
        import pyarrow

        if direction == "both" or (top is not None and top < 0):
            raise InputError("lexicon takes a top of 0 or more, and one direction")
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
        **options: Any,
    ) -> Iterator["Verdict"]:
        """For each pair, what `ibm1 filter` finds: e, f, kept, reason, score and signs."""
        from ibm1_spark.runs.filter import Cut, judged

        cut = Cut(keep, min_score)
        job = _Job(corpus, make_settings(options, ["input", "engine", "table"]))

        def verdicts() -> Iterator["Verdict"]:
            with job.started() as (_, context, scratch):
                opened = job.open(context, self._trained.reading(job.settings), scratch)
                arguments = (self._trained, opened, cut, context.engine, job.settings, scratch)
                for block in judged(*arguments):
                    yield from block.verdicts()

        return verdicts()

    def tune(
        self, corpus: "Location | Pairs | DataFrame", gold: Location | LinkLists, **options: Any
    ) -> "Aligner":
        """A copy whose links follow the gold, which covers the corpus's first pairs.

        The options are those of `ibm1 tune`. Its `metrics` have the error before and after.
        """
        from ibm1_spark.runs.tune import tuned

        settings = make_settings(options, ["input", "engine", "table", "gold", "link_level"])
        with _Job(corpus, settings).started() as (job, context, scratch):
            given = _links("the gold", gold)
            links = read_gold(given, settings, scratch) if isinstance(given, str) else given
            opened = job.open(context, self._trained.reading(job.settings), scratch)
            return Aligner(
                *tuned(self._trained, opened, links, context.engine, job.settings, scratch)
            )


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
    from ibm1_spark.runs.dictionary import dictionary_of
    from ibm1_spark.runs.prior_sources import PriorSources
    from ibm1_spark.runs.train import run

    target = None if out is None else os.fspath(out)
    earlier, dictionary = options.get("start_from"), options.get("dictionary")
    given = PriorSources(Settings())
    if isinstance(earlier, Aligner):
        given, options["start_from"] = replace(given, earlier=earlier._trained), "the given Aligner"
    if isinstance(dictionary, Iterable) and not isinstance(dictionary, str):
        given = replace(given, dictionary=dictionary_of(dictionary))
        options["dictionary"] = "the given dictionary"
    with _Job(corpus, make_settings(options), spark).started(target) as (job, context, scratch):
        outcome = run(context, partial(job.open, context), target, job.settings, given)
        trained = outcome.trained or _opened(f"{target}/{MODEL}", scratch)
    return Aligner(trained, outcome.metrics)


def phrases(
    corpus: "Location | Pairs | DataFrame",
    alignments: Location | LinkLists,
    *,
    max_phrase_length: int = 7,
    min_count: int = 1,
    **options: Any,
) -> Iterator[str]:
    """The lines of `ibm1 phrases`, from a file of links or the links of each pair."""
    from ibm1_spark.runs.extract_phrases import checked_limits, extract_phrases

    limits = checked_limits(max_phrase_length, min_count)
    job = _Job(corpus, make_settings(options, ["text", "input", "engine"]))
    links = _links("the links", alignments)

    def lines() -> Iterator[str]:
        with job.started() as (_, context, scratch):
            opened = job.open(context, job.settings, scratch)
            for some in extract_phrases(
                opened, links, limits, context.engine, job.settings, scratch
            ):
                yield from some.decode().split("\n")[:-1]

    return lines()


def load(path: Location | None = None, **options: Any) -> Aligner:
    """Open a saved model, the folder of a run, or a table such as fast_align's.

    The options direction, symmetrize, threshold, link_level, encoder and encoder_layer replace the
    model's own. With an encoder and no path, the encoder aligns alone; tokenize, subwords and
    max_length then say how text is read.
    """
    from ibm1_spark.runs.encoder_setup import with_given_encoder

    names = ["direction", "symmetrize", "threshold", "link_level", "encoder", "encoder_layer"]
    given = make_settings(options, names + ["tokenize", "subwords", "max_length"] * (path is None))
    saved = None
    if path is not None:
        location = os.fspath(path)
        with (
            engine_context(Settings(), needs_hadoop(location), quiet_jvm=False) as context,
            context.scratch() as scratch,
        ):
            saved = _opened(location, scratch)
    trained = with_rule(
        with_given_encoder(saved, given), given.direction, given.symmetrize, given.threshold
    )
    return Aligner(at_level(trained, given.link_level))


def _links(name: str, given: Any) -> str | LinkFile:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else links_of_lists(name, given)


def _opened(location: str, scratch: Scratch) -> Trained:
    """A model that outlives the JVM through which a URI was opened."""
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
    return in_own_folder(trained, scratch)
