"""A trained model with all that is needed to treat new text as its training text was treated."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, cast

from ibm1_spark.decoding.classifier import Classifier
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.errors import InputError
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.language.names import Sides
from ibm1_spark.models.base import (
    FORWARD,
    REVERSE,
    JointModel,
    Model,
    in_order,
)
from ibm1_spark.models.cooccurrence import layout_of
from ibm1_spark.models.hmm.constants import THRESHOLD
from ibm1_spark.options.reading import Reading
from ibm1_spark.options.settings import SYMMETRIZATIONS, Settings
from ibm1_spark.table.shards import Shards, ShardsOnDisk, Whole
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.spellings import Spellings
from ibm1_spark.text.texts import Text
from ibm1_spark.text.vocabulary import Indexer, Vocabulary

_READING = threading.Lock()


@dataclass(frozen=True)
class LinkRule:
    """The rule by which links are chosen, as far as the user has said."""

    directions: tuple[str, ...]
    symmetrize: str | None = None
    threshold: float | None = None
    tuned: bool = False  # the classifier chooses, and the threshold is on its probability

    def untuned(self) -> "LinkRule":
        return LinkRule(self.directions) if self.tuned else self

    def completed(self, has_posteriors: bool, tuned_threshold: float | None = None) -> "LinkRule":
        """Fill in the rule.

        With a threshold, links are the cells above it. Without one, each word of each direction
        takes its best link, and two directions are joined by the method.
        """
        if self.tuned:
            return replace(self, threshold=self.threshold or tuned_threshold)
        if has_posteriors and not self.symmetrize:
            return replace(self, threshold=self.threshold or THRESHOLD)
        method = (self.symmetrize or SYMMETRIZATIONS[-1]) if self.directions[1:] else None
        return LinkRule(self.directions, method)


@dataclass(frozen=True)
class Trained:
    indexer: Indexer
    models: tuple[Model, ...]  # one for each direction, or one for both
    shapes: Offsets  # [shapes, 3] e length, f length, pairs; none for a typed table
    rule: LinkRule
    settings: dict[str, Any] = field(default_factory=dict)  # how it was trained, for the record
    classifier: Classifier | None = None
    by_word: bool = False  # links count words, even if the text is in subwords
    sides: Sides | None = None  # the names or languages of e and f, if the corpus had any
    spellings: tuple[Spellings, Spellings] | None = None  # None if the model does not know them
    encoder: Encoder | None = None
    corpora: tuple[str, ...] = ()  # a digest of each that it was trained on

    def __reduce__(self) -> tuple[Any, ...]:
        return Trained, tuple(getattr(self, each.name) for each in fields(self))

    def completing(self, settings: Settings) -> Settings:
        """Fill in the options that the model settles for the text that it is to meet."""
        rules = self.indexer.text_rules
        kinds = settings.placeholders if "placeholders" in settings.given else rules.placeholders
        # Only the option makes the inline codes of a document part its words.
        inline_tags = self.settings.get("inline_tags", rules.inline_tags)
        settings = replace(settings, inline_tags=inline_tags, placeholders=kinds)
        if self.encoder:  # which knows words that the corpus lacked
            return settings.accepting("unknown")
        return settings

    def reading(self, settings: Settings) -> Reading:
        """Say how to read text that the model is to meet."""
        return replace(self.completing(settings).reading, saved_sides=self.sides)

    def with_shards(self, change: Callable[[Any], Shards]) -> "Trained":
        """Change each model's tables from one kind of Shards to another."""
        return replace(self, models=tuple(m.holding(change(m.table_shards)) for m in self.models))

    @property
    def is_whole(self) -> bool:
        return not any(model.shards for model in self.models)

    def whole(self) -> "Trained":
        """Return the model with its tables in memory, if they were on disk."""
        with _READING:
            if not self.is_whole and "whole" not in self.cache:
                self.cache["whole"] = self.with_shards(lambda on_disk: Whole(on_disk.rows()))
        return self.cache.get("whole", self)

    def held(self, cells: int) -> "Trained":
        """Return the model whole if that pays by now."""
        parts = [model.shards for model in self.models]
        pays = all(isinstance(p, ShardsOnDisk) for p in parts) and any(
            cast(ShardsOnDisk, p).is_worth_holding(cells) for p in parts
        )
        return self.whole() if pays else self.cache.get("whole", self)

    def covering(self, block: Block) -> "Trained":
        """Return the model with at least the entries in memory that the block can touch."""
        if (held := self.held(int(block.cell_starts[-1]))).is_whole:
            return held
        models = []
        for model in self.models:
            assert isinstance(model.shards, ShardsOnDisk)
            wanted = [layout_of(block, table_index) for table_index in model.indexes()]
            models.append(model.with_tables(model.shards.covering(wanted)))
        return self.with_models(models)

    def with_models(self, models: Iterable[Model]) -> "Trained":
        """Return the model with other parts of the same tables."""
        return self._with_same_words(models=tuple(models))

    def knowing(self, text: Text, block: Block) -> "Trained":
        """Return the model for the task of a text that has been numbered already."""
        return self._with_same_words(indexer=self.indexer.knowing(text, block))

    def _with_same_words(self, **changes: Any) -> "Trained":
        changed = replace(self, **changes)
        changed.cache["words"] = self.cache.setdefault("words", [])
        return changed

    def without_spellings(self) -> "Trained":
        """Drop the spellings, for a task that is given its block and has no unseen words.

        A classifier reads them, and keeps them.
        """
        if self.classifier:
            return self
        e, f = self.indexer.e.without_spellings(), self.indexer.f.without_spellings()
        models = tuple(model.without_spellings() for model in self.models)
        return replace(self, indexer=replace(self.indexer, e=e, f=f), models=models, spellings=None)

    def model(self, direction: str) -> Model:
        for model in self.models:
            if direction in model.directions:
                return model
        raise InputError(f"the model has no {direction} direction; train with --direction both")

    def directions(self, direction: str | None) -> tuple[str, ...]:
        """Return the directions that the user's word stands for. None is the model's first."""
        if direction not in (None, "both", FORWARD, REVERSE):
            raise InputError(f"the direction is forward, reverse or both; got {direction!r}")
        chosen = (
            (FORWARD, REVERSE) if direction == "both" else (direction or self.rule.directions[0],)
        )
        for one in chosen:
            self.model(one)
        return chosen

    @property
    def known_directions(self) -> tuple[str, ...]:
        return tuple(direction for model in self.models for direction in model.directions)

    @property
    def is_joint(self) -> bool:
        return isinstance(self.models[0], JointModel)

    @property
    def uses_encoder(self) -> bool:
        """Tell whether the encoder has to run.

        One of no weight still gives the posteriors that a threshold needs.
        """
        return bool(self.encoder and (self.encoder.weight != 0 or self.rule.threshold))

    @property
    def decoding(self) -> LinkRule:
        """Return the rule in full. Posteriors are of all directions, so it has to name them all."""
        has_all = len(self.rule.directions) == len(self.known_directions)
        threshold = self.classifier.threshold if self.classifier else None
        return self.rule.completed(has_all and (self.is_joint or self.uses_encoder), threshold)

    @property
    def has_corpus(self) -> bool:
        """Tell whether the model was trained.

        An encoder alone knows no word and has empty tables.
        """
        return len(self.indexer.e) > 1 or len(self.indexer.f) > 1

    @property
    def counts_subwords(self) -> bool:
        return bool(self.indexer.text_rules.subwords) and not self.by_word

    @property
    def splits_anew(self) -> bool:
        """Tell whether the links count other tokens than the text has."""
        rules = self.indexer.text_rules
        return rules.shows_own_tokens or bool(rules.subwords and self.by_word)

    def vocabularies(self, direction: str) -> tuple[Vocabulary, Vocabulary]:
        """Return the vocabularies of the given side and of the generated one."""
        return in_order(self.indexer.e, self.indexer.f, direction)

    @cached_property
    def cache(self) -> dict[str, Any]:
        return {}
