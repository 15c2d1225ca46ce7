"""A trained model with all that is needed to treat new text as its training text was treated."""

import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from ibm1_spark.alignment.display import Alignment
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.pieces import between_pieces, in_items, in_pieces, spread
from ibm1_spark.alignment.symmetrize import symmetrize
from ibm1_spark.corpus.blocks import Block
from ibm1_spark.corpus.files.languages import Sides
from ibm1_spark.corpus.spellings import Spellings
from ibm1_spark.corpus.text import Text, starts_of
from ibm1_spark.corpus.vocabulary import Encoder, Vocabulary
from ibm1_spark.errors import InputError
from ibm1_spark.kernels.jit import Doubles, Floats, Ints, Offsets
from ibm1_spark.models.base import (
    FORWARD,
    REVERSE,
    JointModel,
    Model,
    Posteriors,
    in_order,
    oriented,
)
from ibm1_spark.models.classifier import Classifier, all_candidates
from ibm1_spark.models.features import Candidates, word_features
from ibm1_spark.models.lengths import Lengths
from ibm1_spark.models.routes import layout_of
from ibm1_spark.models.shards import Shards, ShardsAtRest, Whole
from ibm1_spark.models.table import Columns
from ibm1_spark.settings import Settings

DEFAULT_SYMMETRIZATION = "grow-diag-final-and"
_CELLS_AT_ONCE = 1 << 23
_READING = threading.Lock()


@dataclass(frozen=True)
class LinkRule:
    """How links are chosen. With two directions and no method, a joint model uses posteriors."""

    directions: tuple[str, ...]
    symmetrize: str | None = None
    threshold: float | None = None
    tuned: bool = False  # the classifier chooses, and the threshold is on its probability


class Aligned(NamedTuple):
    links: Links
    confidence: Doubles  # [pairs] the mean posterior of the tokens' choices
    cells: Floats | None  # every link's posterior, if asked for, laid out by `block.cell_starts`


@dataclass(frozen=True)
class Trained:
    encoder: Encoder
    models: tuple[Model, ...]  # one for each direction, or one for both
    shapes: Offsets  # [shapes, 3] e length, f length, pairs; none for a typed table
    rule: LinkRule
    settings: dict[str, Any] = field(default_factory=dict)  # how it was trained, for the record
    classifier: Classifier | None = None
    by_word: bool = False  # links count words, even if the text is in subwords
    sides: Sides | None = None  # the names or languages of e and f, if the corpus had any
    spellings: tuple[Spellings, Spellings] | None = None  # None before format 3

    def __reduce__(self) -> tuple[Any, ...]:
        return Trained, tuple(getattr(self, each.name) for each in fields(self))

    def reading(self, settings: Settings) -> Settings:
        """For text that this model is to meet."""
        return replace(settings, saved_sides=self.sides)

    def with_parts(self, change: Callable[[Any], Shards]) -> "Trained":
        """With each model's tables changed from one kind of Shards to another."""
        return replace(self, models=tuple(m.holding(change(m.parts)) for m in self.models))

    @property
    def is_whole(self) -> bool:
        return not any(model.shards for model in self.models)

    def whole(self) -> "Trained":
        """With the tables in memory, if they were at rest."""
        with _READING:
            if not self.is_whole and "whole" not in self._cache:
                self._cache["whole"] = self.with_parts(lambda at_rest: Whole(at_rest.rows()))
        return self._cache.get("whole", self)

    def _held(self, cells: int) -> "Trained":
        """Whole if that pays by now."""
        parts = [model.shards for model in self.models]
        pays = all(isinstance(p, ShardsAtRest) for p in parts) and any(
            cast(ShardsAtRest, p).is_worth_holding(cells) for p in parts
        )
        return self.whole() if pays else self._cache.get("whole", self)

    def covering(self, block: Block) -> "Trained":
        """With at least the entries in memory that the block can touch."""
        if (held := self._held(int(block.cell_starts[-1]))).is_whole:
            return held
        models = []
        for model in self.models:
            assert isinstance(model.shards, ShardsAtRest)
            wanted = [layout_of(block, grid) for grid in model.grids()]
            models.append(model.with_tables(model.shards.covering(wanted)))
        return self.with_models(models)

    def with_models(self, models: Iterable[Model]) -> "Trained":
        """With other parts of the same tables. What is known of the words is shared."""
        changed = replace(self, models=tuple(models))
        changed._cache["words"] = self._cache.setdefault("words", [])
        return changed

    def model(self, direction: str) -> Model:
        for model in self.models:
            if direction in model.directions:
                return model
        raise InputError(f"the model has no {direction} direction; train with --direction both")

    def directions(self, direction: str | None) -> tuple[str, ...]:
        """The directions that the user's word stands for. None is the model's first."""
        if direction not in (None, "both", FORWARD, REVERSE):
            raise InputError(f"the direction is forward, reverse or both; got {direction!r}")
        chosen = (
            (FORWARD, REVERSE) if direction == "both" else (direction or self.rule.directions[0],)
        )
        for one in chosen:
            self.model(one)
        return chosen

    def with_rule(
        self, direction: str | None, method: str | None, threshold: float | None
    ) -> "Trained":
        """With the parts of the rule that are given in place of those it was trained with."""
        rule = self.rule
        if (
            rule.tuned
            and not method
            and (not direction or self.directions(direction) == rule.directions)
        ):
            return (
                self
                if threshold is None
                else replace(self, rule=replace(rule, threshold=threshold))
            )
        rule = LinkRule(rule.directions) if rule.tuned else rule
        if method or threshold is not None:
            rule = LinkRule(self.directions("both"), method, threshold)
        if direction:
            rule = replace(rule, directions=self.directions(direction))
        if threshold is not None and (method or not isinstance(self.models[0], JointModel)):
            raise InputError("--threshold needs an hmm model, and no --symmetrize")
        if (method or threshold is not None) and len(rule.directions) == 1:
            raise InputError("--symmetrize and --threshold need --direction both")
        return self if rule == self.rule else replace(self, rule=rule)

    def align(self, block: Block, with_cells: bool = False) -> Aligned:
        if not self.is_whole:
            return self.covering(block).align(block, with_cells)
        rule, joint = self.rule, self.models[0]
        if rule.tuned:
            return self._classified(block, with_cells)
        if isinstance(joint, JointModel) and len(rule.directions) == 2 and not rule.symmetrize:
            return Aligned(*joint.joint_links(block, rule.threshold, with_cells))
        links, confidence, cells = [], np.zeros(len(block)), []
        for direction in rule.directions:
            model, generated = self.model(direction), oriented(block, direction).f
            choices = model.best(block, direction)
            reverse = direction == REVERSE
            links.append(Links.from_positions(choices.positions, generated.starts, reverse).sort())
            confidence += generated.means(choices.confidence) / len(rule.directions)
            if with_cells:
                cells.append(model.posteriors(block, direction))
        if len(links) == 2:
            links = [symmetrize(links[0], links[1], rule.symmetrize or DEFAULT_SYMMETRIZATION)]
        return Aligned(links[0], confidence, np.mean(cells, axis=0) if cells else None)

    def candidates(self, block: Block) -> Iterator[Candidates]:
        """For a classifier, in the order of the pairs. Each reuses the room of the one before."""
        if not (known := self._cache.setdefault("words", [])):
            known[:] = [word_features(side, []) for side in self.vocabularies(FORWARD)]
        models, before = self.covering(block).models, 0
        if isinstance(models[0], JointModel):
            parts = models[0].both_posteriors(block)
        else:
            parts = (_posteriors_of(models, part) for part in block.parts(_CELLS_AT_ONCE))
        for part in parts:
            for some in all_candidates(part, known):
                yield some._replace(first_pair=before + some.first_pair)
            before += len(part.block)

    def _classified(self, block: Block, with_cells: bool) -> Aligned:
        assert self.classifier
        threshold, parts = self.rule.threshold or self.classifier.threshold, []
        cells = np.zeros(block.cell_starts[-1], np.float32) if with_cells else None
        confidence = np.zeros(len(block))
        for found in self.candidates(block):
            links, probabilities = found.links, self.classifier.probabilities(found)
            kept = probabilities > threshold
            parts.append(Links(starts_of(kept)[links.starts], links.keys[kept]))
            sums = np.concatenate([[0], np.cumsum(probabilities * kept, dtype=float)])[links.starts]
            confidence[found.first_pair :][: links.pairs] = np.diff(sums)
            if cells is not None:
                pair = links.pair + found.first_pair
                cells[block.cell_starts[pair] + links.j * block.e.lengths[pair] + links.i] = (
                    probabilities
                )
        confidence = np.minimum(confidence / np.maximum(block.f.lengths, 1), 1)
        return Aligned(Links.join(parts).sort(), confidence, cells)

    def align_with_posteriors(self, block: Block) -> tuple[Aligned, Floats]:
        """Also each link's posterior, without holding every cell of a large block."""
        parts, posteriors, trained = [], [], self.covering(block)
        for part in block.parts(_CELLS_AT_ONCE):
            links, confidence, cells = trained.align(part, with_cells=True)
            assert cells is not None
            pair = links.pair
            posteriors.append(
                cells[part.cell_starts[pair] + links.j * part.e.lengths[pair] + links.i]
            )
            parts.append((links, confidence))
        links = Links.join([links for links, _ in parts])
        confidence = np.concatenate([confidence for _, confidence in parts])
        return Aligned(links, confidence, None), np.concatenate(posteriors)

    @property
    def counts_pieces(self) -> bool:
        return bool(self.encoder.treatment.subwords) and not self.by_word

    @property
    def splits_anew(self) -> bool:
        """Whether the links count other tokens than the text has."""
        return bool(
            self.encoder.treatment.tokenizer or (self.encoder.treatment.subwords and self.by_word)
        )

    def at_level(self, level: str | None) -> "Trained":
        if level == "subword" and not self.encoder.treatment.subwords:
            raise InputError("--link-level subword needs --subwords")
        return replace(self, by_word=level == "word") if level else self

    def as_shown(self, text: Text, links: Links) -> tuple[Text, Links, Any]:
        """At the user's level; and an index that takes what the words' links have to these."""
        origins: Any = slice(None)
        if self.counts_pieces:
            text, (links, origins) = in_pieces(text), between_pieces(text, links)
        if text.items and not text.pieces:
            text, links = in_items(text, links)
        return text, links, origins

    def alignments(self, text: Text) -> Iterator[Alignment]:
        k, block = 0, self.encoder.encode(text)
        trained, to_items = self.covering(block), self.counts_pieces or not text.pieces
        for part in block.parts(_CELLS_AT_ONCE):
            links, _, cells = trained.align(part, with_cells=True)
            assert cells is not None
            before = Links(np.zeros(k + 1, np.int64), links.keys[:0])
            shown, links, _ = self.as_shown(text, Links.join([before, links]) if k else links)
            for pair, (first, last) in enumerate(pairwise(part.cell_starts.tolist())):
                e, f = shown.e.sentence(k), shown.f.sentence(k)
                if last > first:
                    posteriors = cells[first:last].reshape(part.f.lengths[pair], -1).T.copy()
                    posteriors = spread(posteriors, text, k, self.counts_pieces, to_items)
                else:  # a skipped pair, which may be huge
                    posteriors = np.broadcast_to(np.float32(0), (len(e), len(f)))
                raw = None if text.raw is None else (text.raw.e[k], text.raw.f[k])
                yield Alignment(e, f, links.of_pair(k), posteriors, raw)
                k += 1

    def log_probability(
        self,
        block: Block,
        direction: str,
        alignment: Ints | None = None,
        best: bool = False,
        with_length: bool = False,
        per_word: bool = False,
    ) -> Doubles:
        """Of the generated side, given the other; minus infinity for a skipped pair."""
        model, sides = self.covering(block).model(direction), oriented(block, direction)
        n, m = sides.e.lengths, sides.f.lengths
        if best:
            alignment = model.best(block, direction).positions
        scores = model.log_probability(block, direction, alignment)
        if with_length:
            if not len(self.shapes):
                raise InputError("a typed table has no length model; drop --with-length")
            with np.errstate(divide="ignore"):
                scores += np.log(Lengths(self.shapes, direction).q(n, m))
        if per_word:
            scores /= np.maximum(m, 1)
        return np.where(m > 0, scores, -np.inf)

    def vocabularies(self, direction: str) -> tuple[Vocabulary, Vocabulary]:
        """The given and the generated one."""
        return in_order(self.encoder.e, self.encoder.f, direction)

    @cached_property
    def _cache(self) -> dict[str, Any]:
        return {}

    def columns(self, direction: str, wanted: Offsets | None, floor: float = 0.0) -> Columns:
        """The translations above `floor` of these given words, or of all."""
        model = self._held(0).model(direction)
        if model.shards is None:
            return model.translations(direction).by_e(wanted, floor)
        translator = model.translator(direction)
        found = model.shards.each(lambda shard: translator(shard).by_e(wanted, floor).entries())
        return Columns.of(found, len(self.vocabularies(direction)[0]))

    def translations(self, word: str, direction: str, top: int | None) -> list[tuple[str, float]]:
        """The most probable first. The empty string is NULL."""
        given, generated = self.vocabularies(direction)
        e = given.ids.get(self.encoder.treatment.spell(word))
        if e is None:
            return []
        if direction not in self._cache and self._held(0).is_whole:
            self._cache[direction] = self.columns(direction, None)
        columns = self._cache.get(direction) or self.columns(direction, np.array([e]))
        return [(generated.words[f], p) for f, p in columns.ranked(e, top)]


def _posteriors_of(models: tuple[Model, ...], block: Block) -> Posteriors:
    """A model of one direction stands for both."""
    cells = [model.posteriors(block, model.directions[0]) for model in models]
    return Posteriors(block, block.cell_starts, cells[0], cells[-1])
