"""Every link's posterior in both directions: from the trained models, and with their encoder."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.encoders.adapter import adapted
from ibm1_spark.encoders.calibration import LayerAgreement
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.encoders.lattice import Both, encoder_alone, with_model
from ibm1_spark.encoders.similarity import Vectors, similarity
from ibm1_spark.kernels.jit import Doubles, Floats, Offsets
from ibm1_spark.models.base import JointModel, Posteriors
from ibm1_spark.text.blocks import Block
from ibm1_spark.text.texts import Text

log = logging.getLogger(__name__)

CELLS_AT_ONCE = 1 << 23
_LONG_TEXT = 250
_WORDS_AT_ONCE = 20_000  # whose vectors are held together, so that batches can be of one length


class WithEncoder(NamedTuple):
    """The posteriors of some pairs, with an encoder's features.

    All cells are laid out by `block.cell_starts`.
    """

    posteriors: Posteriors
    features: Floats  # [ENCODER_FEATURES, cells] the similarity; the encoder alone; the model alone


class Evidence(NamedTuple):
    """A trained model's view of one pair, and how often it has seen each word."""

    posteriors: Both
    e_counts: Offsets
    f_counts: Offsets


def model_posteriors(trained: Trained, block: Block) -> Iterator[Posteriors]:
    """Yield the posteriors chunk by chunk. A model of one direction stands for both."""
    models = trained.models
    if isinstance(models[0], JointModel):
        yield from models[0].both_posteriors(block)
        return
    for chunk in block.chunks(CELLS_AT_ONCE):
        cells = [model.posteriors(chunk, model.directions[0]) for model in models]
        yield Posteriors(chunk, chunk.cell_starts, cells[0], cells[-1])


def encoder_posteriors(
    trained: Trained, block: Block, text: Text, pairs: Offsets
) -> Iterator[WithEncoder]:
    """Yield the posteriors with an encoder, chunk by chunk.

    `pairs` says which of the text's pairs the block has.
    """
    for first, last in by_words(block, _WORDS_AT_ONCE):
        yield _with_encoder(trained, block.part(first, last), text, pairs[first:last])
        if trained.encoder and trained.encoder.progress:
            trained.encoder.progress(last - first)


def by_words(block: Block, most: int) -> Iterable[tuple[int, int]]:
    """Cut a block into ranges of pairs that have about so many words."""
    words = (block.e.starts + block.f.starts)[:-1] // most
    return pairwise([0, *(np.flatnonzero(np.diff(words)) + 1).tolist(), len(block)])


def _with_encoder(trained: Trained, block: Block, text: Text, pairs: Offsets) -> WithEncoder:
    encoder, starts = trained.encoder, block.cell_starts
    assert encoder
    if block.lengths_present[_LONG_TEXT + 1 :].any():
        _warn_of_long_text()
    cells = np.zeros((5, starts[-1]), np.float32)
    by_model = model_evidence(trained, block)

    def fill(k: int, *matrices: Doubles) -> None:
        cells[: len(matrices), starts[k] : starts[k + 1]] = [one.T.ravel() for one in matrices]

    encoded = []
    for k in np.flatnonzero(block.e.lengths).tolist():
        if encoder.least_doubt and by_model and by_model[k].posteriors.doubt < encoder.least_doubt:
            fill(k, *by_model[k].posteriors)
        else:
            encoded.append(k)
    for k, similarities in zip(encoded, _similarities(encoder, text, pairs[encoded]), strict=True):
        combined = model = alone = encoder_alone(similarities, encoder)
        if by_model:
            model, weighted = by_model[k].posteriors, encoder
            if encoder.weight is None:
                weight = LayerAgreement.of(similarities, alone, *by_model[k]).pair_weight()
                weighted = replace(encoder, weight=weight)
            combined = with_model(similarities, weighted, *by_model[k])
        fill(k, *combined, similarities, alone.mean, model.mean)
    return WithEncoder(Posteriors(block, starts, cells[0], cells[1]), cells[2:])


@cache
def _warn_of_long_text() -> None:
    """Warn of long text, once in a process."""
    message = "an encoder's links get worse in text of over %d words; split it into sentences"
    log.warning(message, _LONG_TEXT)


def model_evidence(trained: Trained, block: Block) -> dict[int, Evidence]:
    """Return the model's evidence for each pair that is not skipped. An encoder alone has none."""
    if not (trained.has_corpus and len(block.e.ids)):
        return {}
    e_counts, f_counts = (
        np.split(
            np.where(side.ids < len(known), known.counts.take(side.ids, mode="clip"), 0),
            side.starts[1:-1],
        )
        for side, known in ((block.e, trained.indexer.e), (block.f, trained.indexer.f))
    )
    evidence = map(Evidence, _matrices(trained, block), e_counts, f_counts)
    return {k: one for k, one in enumerate(evidence) if len(one.e_counts)}


def _matrices(trained: Trained, block: Block) -> Iterator[Both]:
    for chunk, starts, *both in model_posteriors(trained, block):
        for first, n, m in zip(starts, chunk.e.lengths, chunk.f.lengths, strict=False):
            yield Both(*(x[first : first + n * m].reshape(m, n).T.astype(float) for x in both))


def _similarities(encoder: Encoder, text: Text, pairs: Offsets) -> Iterator[Doubles]:
    known = [encoder.known.get(words_of(text, k)) if encoder.known else None for k in pairs]
    vectors = vectors_of(encoder, text, pairs[[one is None for one in known]])
    return (similarity(*next(vectors)[0]) if one is None else one for one in known)


def words_of(text: Text, pair: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return tuple(text.e.sentence(pair)), tuple(text.f.sentence(pair))


def vectors_of(
    encoder: Encoder, text: Text, pairs: Offsets, layers: Sequence[int] = ()
) -> Iterator[list[tuple[Vectors, Vectors]]]:
    """Yield the vectors of e and f for each pair, at each of these layers or else at the encoder's
    own.
    """
    if len(pairs):
        encoder.folder()  # which says what is missing, before the import would fail
        from ibm1_spark.encoders.network import network_of

        sentences = [side.sentence(k) for k in pairs.tolist() for side in (text.e, text.f)]
        by_layer = network_of(encoder).vectors(sentences, layers)
        adapt = partial(adapted, adapter=encoder.adapter)
        for k in range(0, len(sentences), 2):
            yield [(adapt(layer[k]), adapt(layer[k + 1])) for layer in by_layer]
