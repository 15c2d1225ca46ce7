"""A trained model, applied to one block of text: its links, their posteriors, and scores."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ibm1_spark.alignment.display import Alignment
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.subword_links import between_subwords, in_items, in_subwords, spread
from ibm1_spark.alignment.symmetrize import symmetrize
from ibm1_spark.alignment.word_links import WordMap, in_words
from ibm1_spark.decoding.classifier import all_candidates
from ibm1_spark.decoding.features import Candidates, word_features
from ibm1_spark.decoding.posteriors import (
    CELLS_AT_ONCE,
    WithEncoder,
    encoder_posteriors,
    model_posteriors,
)
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.kernels.jit import Doubles, Floats, Ints, Offsets
from ibm1_spark.kernels.threads import unlocked_property
from ibm1_spark.models.base import FORWARD, REVERSE, JointModel, Posteriors, oriented
from ibm1_spark.models.hmm.constants import THRESHOLD
from ibm1_spark.models.hmm.decoding import links_of
from ibm1_spark.models.lengths import Lengths
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.texts import Text


class Aligned(NamedTuple):
    links: Links
    confidence: Doubles  # [pairs] the mean posterior of the tokens' choices
    cells: Floats | None  # every link's posterior, if asked for, laid out by `block.cell_starts`


@dataclass(frozen=True)
class Decoder:
    trained: Trained  # with every entry in memory that the block can touch
    text: Text
    block: Block  # the text's pairs from `first` on, in the model's ids
    first: int = 0

    @classmethod
    def of(cls, trained: Trained, text: Text) -> "Decoder":
        block = trained.indexer.index(text)
        if refused := trained.models[0].first_refused(block):
            k, cause = refused
            raise at_line(text.name, text.lines[k], cause)
        return cls(trained.covering(block), text, block)

    def chunks(self) -> Iterator["Decoder"]:
        """Yield decoders for parts of the block, so that the cells of a large one are never held
        all at once.
        """
        first = self.first
        for chunk in self.block.chunks(CELLS_AT_ONCE):
            yield replace(self, block=chunk, first=first)
            first += len(chunk)

    def align(self, with_cells: bool = False) -> Aligned:
        block = self.block
        rule = self.trained.decoding
        joint = self.trained.models[0]
        if rule.tuned:
            return self._classified(with_cells)
        if self.trained.uses_encoder:
            return self._align_with_encoder(with_cells)
        if isinstance(joint, JointModel) and rule.threshold:
            return Aligned(*joint.joint_links(block, rule.threshold, with_cells))
        links = []
        confidence = np.zeros(len(block))
        cells = []
        for direction in rule.directions:
            model = self.trained.model(direction)
            generated = oriented(block, direction).f
            choices = model.best(block, direction)
            reverse = direction == REVERSE
            links.append(Links.from_positions(choices.positions, generated.starts, reverse).sort())
            confidence += generated.means(choices.confidence) / len(rule.directions)
            if with_cells:
                cells.append(model.posteriors(block, direction))
        if rule.symmetrize:
            links = [symmetrize(links[0], links[1], rule.symmetrize)]
        return Aligned(links[0], confidence, np.mean(cells, axis=0) if cells else None)

    def with_encoder(self) -> Iterator[WithEncoder]:
        pairs = np.arange(self.first, self.first + len(self.block))
        return encoder_posteriors(self.trained, self.block, self.text, pairs)

    def _align_with_encoder(self, with_cells: bool) -> Aligned:
        rule = self.trained.decoding
        by_chunk = []
        for (chunk, starts, forward, reverse), *_ in self.with_encoder():
            by_direction = {FORWARD: forward, REVERSE: reverse}
            if rule.threshold:
                cells = (forward + reverse) / 2
                links, confidence = links_of(chunk, starts, cells, rule.threshold)
            else:
                cells = np.mean([by_direction[d] for d in rule.directions], axis=0)
                confidence = links_of(chunk, starts, cells, THRESHOLD)[1]
                links, *more = (_best_links(chunk, by_direction[d], d) for d in rule.directions)
                if rule.symmetrize:
                    links = symmetrize(links, more[0], rule.symmetrize)
            by_chunk.append((links, confidence, cells if with_cells else cells[:0].copy()))
        all_links, confidences, all_cells = zip(*by_chunk, strict=True)
        cells = np.concatenate(all_cells)
        return Aligned(
            Links.join(all_links), np.concatenate(confidences), cells if with_cells else None
        )

    def candidates(self) -> Iterator[Candidates]:
        """Yield the candidates for a classifier, in the order of the pairs.

        Each batch reuses the room of the one before.
        """
        if not (known := self.trained.cache.setdefault("words", [])):
            known[:] = [word_features(side, []) for side in self.trained.vocabularies(FORWARD)]
        chunks: Iterator[tuple[Posteriors, Floats | None]]
        if self.trained.encoder:
            chunks = ((part.posteriors, part.features) for part in self.with_encoder())
        else:
            chunks = ((part, None) for part in model_posteriors(self.trained, self.block))
        before = 0
        for chunk, more in chunks:
            for some in all_candidates(chunk, known):
                if more is not None:
                    cells = _cells_of(some.links, chunk.block, some.first_pair)
                    some = some.with_encoders(more[:, cells], [len(side) for side in known])
                yield some._replace(first_pair=before + some.first_pair)
            before += len(chunk.block)

    def _classified(self, with_cells: bool) -> Aligned:
        block, classifier = self.block, self.trained.classifier
        threshold = self.trained.decoding.threshold
        parts = []
        assert classifier and threshold is not None
        cells = np.zeros(block.cell_starts[-1], np.float32) if with_cells else None
        confidence = np.zeros(len(block))
        for batch in self.candidates():
            links = batch.links
            probabilities = classifier.probabilities(batch)
            kept = probabilities > threshold
            parts.append(links.chosen(kept))
            sums = np.concatenate([[0], np.cumsum(probabilities * kept, dtype=float)])[links.starts]
            confidence[batch.first_pair :][: links.pairs] = np.diff(sums)
            if cells is not None:
                cells[_cells_of(links, block, batch.first_pair)] = probabilities
        confidence = np.minimum(confidence / np.maximum(block.f.lengths, 1), 1)
        return Aligned(Links.join(parts).sort(), confidence, cells)

    def align_with_posteriors(self) -> tuple[Aligned, Floats]:
        """Align the block, and also return each link's posterior."""
        by_chunk = []
        for chunk in self.chunks():
            links, confidence, cells = chunk.align(with_cells=True)
            assert cells is not None
            by_chunk.append((links, confidence, cells[_cells_of(links, chunk.block)]))
        all_links, confidences, posteriors = zip(*by_chunk, strict=True)
        aligned = Aligned(Links.join(all_links), np.concatenate(confidences), None)
        return aligned, np.concatenate(posteriors)

    @unlocked_property
    def _word_map(self) -> WordMap:
        """Map tokens to words. In a single direction, each generated word keeps to one link."""
        rule = self.trained.decoding
        single = rule.directions if len(rule.directions) == 1 and not rule.threshold else ()
        return WordMap.of(self.text, only_cores=(REVERSE in single, FORWARD in single))

    def as_shown(self, links: Links, posteriors: Floats | None = None) -> tuple[Text, Links, Any]:
        """Return the text and the links in the user's own tokens.

        Also return for each of those links the model's link that it comes from.
        """
        text = self.text
        origins: Any = slice(None)
        if any(text.words):
            return in_words(text), *self._word_map.between_words(links, posteriors)
        if self.trained.counts_subwords:
            text, (links, origins) = in_subwords(text), between_subwords(text, links)
        if text.items and not text.subwords:
            text, links = in_items(text, links)
        return text, links, origins

    def alignments(self) -> Iterator[Alignment]:
        text, by_subword = self.text, self.trained.counts_subwords
        for chunk in self.chunks():
            links, _, cells = chunk.align(with_cells=True)
            assert cells is not None
            before = Links(np.zeros(chunk.first + 1, np.int64), links.keys[:0])
            shown, links, _ = self.as_shown(Links.join([before, links]) if chunk.first else links)
            for pair, (first, last) in enumerate(pairwise(chunk.block.cell_starts.tolist())):
                k = chunk.first + pair
                e, f = shown.e.sentence(k), shown.f.sentence(k)
                if last > first:
                    posteriors = cells[first:last].reshape(chunk.block.f.lengths[pair], -1).T.copy()
                    to_items = by_subword or not text.subwords
                    posteriors = spread(posteriors, text, k, by_subword, to_items)
                    if any(text.words):
                        posteriors = self._word_map.word_posteriors(posteriors, k)
                else:  # a skipped pair, which may be huge
                    posteriors = np.broadcast_to(np.float32(0), (len(e), len(f)))
                yield Alignment(e, f, links.of_pair(k), posteriors, self._given_sentences(k))

    def _given_sentences(self, k: int) -> tuple[str, str] | None:
        """Return a pair as it was given, without the codes that its shown tokens lack."""
        raw, rules = self.text.raw, self.trained.indexer.text_rules
        if raw is None:
            return None
        e, f = (
            sentence if rules.codes_in_words and counts_words else rules.masked(sentence)
            for sentence, counts_words in zip((raw.e[k], raw.f[k]), rules.counts_words, strict=True)
        )
        return e, f

    def log_probability(
        self,
        direction: str,
        alignment: Ints | None = None,
        best: bool = False,
        with_length: bool = False,
        per_word: bool = False,
    ) -> Doubles:
        """Return the log probability of the generated side given the other.

        A skipped pair has minus infinity.
        """
        if not self.trained.has_corpus:
            raise InputError("an encoder alone gives no probabilities; train a model on a corpus")
        block, shapes = self.block, self.trained.shapes
        model = self.trained.model(direction)
        sides = oriented(block, direction)
        n, m = sides.e.lengths, sides.f.lengths
        if best:
            alignment = model.best(block, direction).positions
        scores = model.log_probability(block, direction, alignment)
        if with_length:
            if not len(shapes):
                raise InputError("a typed table has no length model; drop --with-length")
            with np.errstate(divide="ignore"):
                scores += np.log(Lengths(shapes, direction).q(n, m))
        if per_word:
            scores /= np.maximum(m, 1)
        return np.where(m > 0, scores, -np.inf)


def _cells_of(links: Links, block: Block, first_pair: int = 0) -> Offsets:
    pair = links.pair + first_pair
    return np.asarray(block.cell_starts[pair] + links.j * block.e.lengths[pair] + links.i)


def _best_links(block: Block, cells: Floats, direction: str) -> Links:
    """Choose each generated word's most probable link, unless having none is more probable."""
    positions = [np.zeros(0, np.int64)]
    reverse = direction == REVERSE
    for first, n, m in zip(block.cell_starts, block.e.lengths, block.f.lengths, strict=False):
        matrix = cells[first : first + n * m].reshape(m, n)
        rows = matrix.T if reverse else matrix
        positions.append(np.column_stack([1 - rows.sum(axis=1), rows]).argmax(axis=1))
    generated = oriented(block, direction).f
    chosen = np.concatenate(positions).astype(np.int32)
    return Links.from_positions(chosen, generated.starts, reverse).sort()
