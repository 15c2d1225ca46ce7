"""A corpus in which terms are looked for, with the model that translates them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

from ibm1_spark.commands.terms.forms.lemmas import Morphology
from ibm1_spark.commands.terms.pieces import UNSPACED, cleaned, cleaned_side
from ibm1_spark.commands.terms.translating import Translator
from ibm1_spark.commands.terms.uses import PairBatch
from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.splits import FileCorpus
from ibm1_spark.corpus.writers import tag_for
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.model_setup import model_for
from ibm1_spark.frame.runners.base import Runner
from ibm1_spark.frame.runners.choosing import runner_for
from ibm1_spark.language.detection import detected_language
from ibm1_spark.language.names import Sides, as_tag, language_of, matched
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.options.settings import LONGEST_SENTENCE
from ibm1_spark.spans.pairs import parted
from ibm1_spark.spans.rules import for_projecting
from ibm1_spark.text.suspicions import about_words, fit_better_exchanged, settle
from ibm1_spark.text.texts import Text

R = TypeVar("R")

_BATCH_BYTES = 8 << 20  # each batch pays for every form of every term
_OTHER_SIDE = {"e": "f", "f": "e"}


@dataclass
class TermCorpus:
    job: Job
    files: FileCorpus
    trained: Trained
    kinds: Sequence[str]  # of placeholder
    is_exchanged: bool  # its e is the model's f
    named_languages: Sides | None  # of e and f, by the user

    @classmethod
    def open(
        cls,
        job: Job,
        location: str,
        model: str | Callable[[FileCorpus], Trained],
        languages: Sides | None,
        is_checked: bool,
    ) -> "TermCorpus":
        """Open a corpus. `model` is a saved one's location, or a function that trains one."""
        saved = model_for(job, model) if isinstance(model, str) else None
        settings = saved.completing(job.settings) if saved else job.settings
        reading = saved.reading(settings) if saved else settings.reading
        reading = replace(reading, with_fields=is_checked, every_plural_form=is_checked)
        files = job.open_files(location, replace(reading, inline_tags=False))
        kinds = settings.placeholder_kinds
        trained = saved
        if not isinstance(model, str):
            trained = model(replace(files, view=partial(_parted, kinds)))
        assert trained
        trained = for_projecting(trained)
        is_exchanged = bool(saved) and _is_exchanged(files, trained)
        if saved and trained.has_corpus:
            sides = _first_sides(files)
            if is_exchanged:
                sides.reverse()
            if found := about_words(sides, trained.indexer):
                settle(
                    [found._replace(message=f"{files.name}: {found.message}")], settings.accepted
                )
        files = replace(files, with_fields=is_checked)
        return cls(job, files, trained, kinds, is_exchanged, languages)

    def languages(self, side: str) -> Sides:
        """Return the tags of the terms' language and of the other."""
        return self._languages if side == "e" else self._languages[::-1]

    @cached_property
    def _languages(self) -> Sides:
        """Tell the languages of e and f by the user's word, by their names, or by their text."""
        if self.named_languages:
            return self.named_languages
        names = self.files.sides
        if not names and self.trained.sides:
            names = self.trained.sides[::-1] if self.is_exchanged else self.trained.sides
        e, f = (
            as_tag(name) or detected_language(self._as_plain_text(sentences)) or tag_for(name)
            for name, sentences in zip(
                names or ("source", "target"), _first_sides(self.files), strict=True
            )
        )
        return (e, f) if e != f else (e, tag_for("target"))

    def _as_plain_text(self, sentences: list[str]) -> str:
        return " ".join(cleaned(sentence, self.kinds) for sentence in sentences)

    def morphologies(self, side: str) -> tuple[Morphology, Morphology]:
        source, target = (Morphology(language_of(tag)) for tag in self.languages(side))
        return source, target

    def translator(self, side: str) -> Translator:
        models_side = _OTHER_SIDE[side] if self.is_exchanged else side
        return Translator(self.trained, models_side, *self.morphologies(side))

    def each_batch(self, side: str, task: Callable[[PairBatch], R]) -> Iterator[R]:
        """Make a pass over the corpus, and yield the task's results in order."""
        first_pairs = self._runner.first_pairs
        return self._runner.over_texts(partial(_on_batch, task, first_pairs, side, self.kinds))

    @cached_property
    def _runner(self) -> Runner:
        """Return a runner for a search, which needs no tokens but to compare the sides' lengths."""
        rules = TextRules(max_length=LONGEST_SENTENCE)
        if any(UNSPACED.search(" ".join(side)) for side in _first_sides(self.files)):
            rules = replace(rules, tokenizer=self.trained.indexer.text_rules.tokenizer)
        indexer = replace(self.trained.indexer, text_rules=rules)
        runner = runner_for(
            self.job,
            self.files,
            replace(self.trained, indexer=indexer, encoder=None),
            streams=True,
            with_raw=True,
            batch_bytes=_BATCH_BYTES,
            strictness=replace(self.job.settings.strictness, checks_tokens=False),
        )
        self.job.require("simplemma", "snowballstemmer", "wordfreq")
        return runner


def _parted(kinds: Sequence[str], sentences: Sentences) -> Sentences:
    pairs = list(zip(sentences.e, sentences.f, strict=True))
    e = [parted(cleaned_side(e, f, kinds)) for e, f in pairs]
    f = [parted(cleaned_side(f, e, kinds)) for e, f in pairs]
    return replace(sentences, e=e, f=f)


def _is_exchanged(files: FileCorpus, trained: Trained) -> bool:
    if files.sides and (in_order := matched(trained.sides, files.sides)):
        return in_order != files.sides
    return trained.has_corpus and fit_better_exchanged(_first_sides(files), trained.indexer)


def _first_sides(files: FileCorpus) -> list[list[str]]:
    records = files.first_records()
    return [[record.e for record in records], [record.f for record in records]]


def _on_batch(
    task: Callable[[PairBatch], R],
    first_pairs: dict[Any, int],
    side: str,
    kinds: Sequence[str],
    key: Any,
    text: Text,
) -> R:
    assert text.raw
    return task(PairBatch(first_pairs[key], text.raw, side, kinds))
