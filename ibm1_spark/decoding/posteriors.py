"""Every link's posterior in both directions: from the trained models, and with their encoder."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ibm1_spark.corpus.blocks import Block
from ibm1_spark.corpus.text import Text
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.encoders.lattice import Agreement, Both, encoder_alone, with_model
from ibm1_spark.encoders.similarity import similarity
from ibm1_spark.kernels.jit import Doubles, Floats, Offsets
from ibm1_spark.models.base import JointModel, Posteriors

CELLS_AT_ONCE = 1 << 23
_WORDS_AT_ONCE = 20_000  # whose vectors are held together, so that batches can be of one length


class WithEncoder(NamedTuple):
    """Of some pairs. All cells are laid out by `block.cell_starts`."""

    posteriors: Posteriors
    features: Floats  # [ENCODER_FEATURES, cells] the similarity; the encoder alone; the model alone
    agreements: list[Agreement]


def model_posteriors(trained: Trained, block: Block) -> Iterator[Posteriors]:
    """Chunk by chunk. A model of one direction stands for both."""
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
    """Chunk by chunk. `pairs` says which of the text's pairs the block has."""
    words = (block.e.starts + block.f.starts)[:-1] // _WORDS_AT_ONCE
    cuts = (np.flatnonzero(np.diff(words)) + 1).tolist()
    for first, last in pairwise([0, *cuts, len(block)]):
        yield _with_encoder(trained, block.part(first, last), text, pairs[first:last])
        if trained.encoder and trained.encoder.progress:
            trained.encoder.progress(last - first)


def _with_encoder(trained: Trained, block: Block, text: Text, pairs: Offsets) -> WithEncoder:
    assert trained.encoder
    starts, kept = block.cell_starts, np.flatnonzero(block.e.lengths).tolist()
    cells, agreements = np.zeros((5, starts[-1]), np.float32), []
    by_model = list(_matrices(trained, block)) if trained.has_corpus and kept else []
    e_counts, f_counts = (
        np.where(side.ids < len(known), known.counts.take(side.ids, mode="clip"), 0)
        for side, known in ((block.e, trained.indexer.e), (block.f, trained.indexer.f))
    )
    for k, similarities in zip(kept, _similarities(trained, text, pairs[kept]), strict=True):
        found = model = alone = encoder_alone(similarities)
        if by_model:
            model, weight = by_model[k], trained.encoder.weight
            e_own = e_counts[block.e.starts[k] : block.e.starts[k + 1]]
            f_own = f_counts[block.f.starts[k] : block.f.starts[k + 1]]
            agreements.append(Agreement.of(alone, model, e_own, f_own))
            weight = agreements[-1].pair_weight() if weight is None else weight
            found = with_model(similarities, weight, model, e_own, f_own)
        matrices = (*found, similarities, alone.mean, model.mean)
        cells[:, starts[k] : starts[k + 1]] = [matrix.T.ravel() for matrix in matrices]
    return WithEncoder(Posteriors(block, starts, cells[0], cells[1]), cells[2:], agreements)


def _matrices(trained: Trained, block: Block) -> Iterator[Both]:
    for chunk, starts, *both in model_posteriors(trained, block):
        for first, n, m in zip(starts, chunk.e.lengths, chunk.f.lengths, strict=False):
            yield Both(*(x[first : first + n * m].reshape(m, n).T.astype(float) for x in both))


def _similarities(trained: Trained, text: Text, pairs: Offsets) -> Iterator[Doubles]:
    assert trained.encoder
    if len(pairs):
        trained.encoder.folder()  # which says what is missing, before the import would fail
        from ibm1_spark.encoders.network import network_of

        sentences = [side.sentence(k) for k in pairs.tolist() for side in (text.e, text.f)]
        vectors = network_of(trained.encoder).vectors(sentences)
        yield from map(similarity, vectors[::2], vectors[1::2])
